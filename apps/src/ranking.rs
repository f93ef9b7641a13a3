//! The few greatest rows of a catalogue that is spread over the ranks.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};
use octoforest::{Comm, Offsets};

use crate::csv::Table;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    key: f64,
    /// The place among all ranks' rows.
    place: u64,
}

fn order(a: &Entry, b: &Entry) -> Ordering {
    b.key.total_cmp(&a.key).then(a.place.cmp(&b.place))
}

/// Those of this rank's rows that have one of the `N` greatest keys, each after its position among
/// them. Rows without a key do not count, and among equals the earlier wins. Collective.
pub fn top<const N: usize>(
    comm: &Comm,
    keys: impl ExactSizeIterator<Item = Option<f64>>,
) -> Vec<(usize, usize)> {
    let mine = Offsets::gather(comm, keys.len()).range(comm.rank());
    let best = |mut entries: Vec<Entry>| {
        entries.extend(
            [Entry {
                key: f64::NEG_INFINITY,
                place: u64::MAX,
            }; N],
        );
        entries.select_nth_unstable_by(N - 1, order);
        entries[..N].sort_unstable_by(order);
        std::array::from_fn::<_, N, _>(|index| entries[index])
    };
    let entry = |(key, place): (Option<f64>, u64)| {
        Some(Entry {
            key: key?.max(f64::MIN),
            place,
        })
    };
    let all = comm.all_reduce(
        best(keys.zip(mine.clone()).filter_map(entry).collect()),
        |a, b| best([a, b].concat()),
    );
    let own = all
        .iter()
        .enumerate()
        .filter(|(_, entry)| mine.contains(&entry.place));
    own.map(|(position, entry)| (position, (entry.place - mine.start) as usize))
        .collect()
}

/// Some rows of a table, on every rank.
pub struct Excerpt {
    pub names: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Excerpt {
    /// From what [`top`] gives. Collective.
    pub fn gather(comm: &Comm, table: &Table<'_>, chosen: &[(usize, usize)]) -> Self {
        let positions = comm.all_gather(&Vec::from_iter(chosen.iter().map(|entry| entry.0)));
        let (text, mut rows) = (
            comm.all_gather(&table.rows(chosen.iter().map(|entry| entry.1))),
            vec![Vec::new(); positions.len()],
        );
        for (position, line) in positions
            .into_iter()
            .zip(String::from_utf8_lossy(&text).lines())
        {
            rows[position] = line.split(',').map(str::to_owned).collect();
        }
        Self {
            names: table.names().to_vec(),
            rows,
        }
    }

    /// Those of these columns that it has, in this order.
    pub fn columns(&self, wanted: &[&str]) -> Self {
        let places = Vec::from_iter(
            wanted
                .iter()
                .filter_map(|name| self.names.iter().position(|other| other == name)),
        );
        let pick =
            |row: &Vec<String>| Vec::from_iter(places.iter().map(|&place| row[place].clone()));
        Self {
            names: pick(&self.names),
            rows: self.rows.iter().map(pick).collect(),
        }
    }

    /// As aligned text, saying how many of `total` are left out.
    pub fn listing(&self, total: u64) -> String {
        let line = |cells: Vec<String>| {
            String::from_iter(cells.iter().map(|cell| format!("{cell:>11}"))) + "\n"
        };
        let rows = String::from_iter(
            self.rows
                .iter()
                .map(|row| line(row.iter().map(|cell| shorten(cell)).collect())),
        );
        match total - self.rows.len() as u64 {
            _ if total == 0 => String::new(),
            0 => format!("\n{}{rows}", line(self.names.clone())),
            more => format!(
                "\n{}{rows}{:>11} and {more} lighter\n",
                line(self.names.clone()),
                "..."
            ),
        }
    }
}

/// A number with five digits or so. An integer stays whole.
pub fn shorten(number: &str) -> String {
    number
        .parse()
        .ok()
        .filter(|_| number.contains(['.', 'e']))
        .map_or(number.to_owned(), round)
}

pub fn round(x: f64) -> String {
    match x.abs() {
        0.0 => "0".to_owned(),
        1e-3..1e6 => {
            let decimals = (4.0 - x.abs().log10().floor()).max(1.0) as usize;
            format!("{x:.decimals$}")
                .trim_end_matches('0')
                .trim_end_matches('.')
                .to_owned()
        }
        _ => format!("{x:.3e}").replace(".000e", "e"),
    }
}
