//! Finding the header among titles and comments, and the delimiter.

use serde::{Deserialize, Serialize};

use super::cells::{self, DELIMITERS};
use super::lines::Encoding;
use crate::table::names;

/// The header must lie within so many bytes.
const SEARCHED_BYTES: usize = 1 << 20;
/// So many lines of numbers may come before it, such as counts or dates.
const MOST_NUMERIC_TITLES: usize = 20;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Layout {
    pub encoding: Encoding,
    pub delimiter: u8,
    pub labels: Vec<String>,
    /// The byte at which the data begins, and the number of that line.
    pub start: usize,
    pub first_line: u64,
}

struct Line {
    text: String,
    start: usize,
    number: u64,
}

/// The labels and the delimiter, if the line names x and y.
fn header(line: &str) -> Option<(Vec<String>, u8)> {
    let text = cells::comment(line).unwrap_or(line);
    // As in `# columns: x y z`.
    let after_colon = text
        .split_once(':')
        .filter(|parts| !parts.0.contains([',', ';', '\t']))
        .map(|parts| parts.1);
    let with = |text: &str, delimiter: u8| {
        let mut labels: Vec<String> = Vec::new();
        for cell in cells::split(text, delimiter, true) {
            match labels.last_mut() {
                Some(name)
                    if delimiter == b' ' && cell.starts_with(['[', '(']) && !cell.contains(',') =>
                {
                    *name += cell
                }
                _ => labels.push(cell.to_owned()),
            }
        }
        let names = Vec::from_iter(labels.iter().map(|label| names::tidy(label).0));
        labels.truncate(names.iter().rposition(|name| !name.is_empty())? + 1);
        (0..2)
            .all(|axis| !names::matching(&names, &names::position(axis)).is_empty())
            .then_some((labels, delimiter))
    };
    after_colon.into_iter().chain([text]).find_map(|text| {
        DELIMITERS
            .into_iter()
            .find_map(|delimiter| with(text, delimiter))
    })
}

/// The number of cells, less any empty ones at the end, and how many of them are numbers.
fn census(line: &str, delimiter: u8) -> [usize; 2] {
    let cells = Vec::from_iter(cells::data(line, delimiter));
    let filled = cells
        .iter()
        .rposition(|cell| !cell.is_empty())
        .map_or(0, |last| last + 1);
    [filled, cells.into_iter().filter_map(cells::number).count()]
}

/// The delimiter that finds the most numbers, if a line has several.
fn numeric(line: &str) -> Option<u8> {
    let score = |&delimiter: &u8| {
        let [cells, numbers] = census(line, delimiter);
        (numbers >= 2 && numbers == cells, numbers)
    };
    // Commas come last among equals, because they may be decimal.
    let best = DELIMITERS.into_iter().rev().max_by_key(|delimiter| {
        (
            score(delimiter).0,
            *delimiter != b',' && score(delimiter).1 >= 2,
            score(delimiter).1,
        )
    })?;
    (cells::holds_data(line) && score(&best).1 >= 2).then_some(best)
}

impl Layout {
    /// `None` if this is no table of numbers at all.
    pub fn find(bytes: &[u8]) -> Option<Result<Self, String>> {
        let (encoding, bytes) = (
            Encoding::of(bytes),
            &bytes[..bytes.len().min(SEARCHED_BYTES)],
        );
        let (mut lines, mut numeric_lines) = (Vec::<Line>::new(), Vec::new());
        for ((text, start), number) in encoding.lines(bytes, 0..bytes.len()).zip(1..) {
            if numeric_lines.len() > MOST_NUMERIC_TITLES
                || text.trim_end_matches('\0').contains('\0')
            {
                break;
            }
            numeric_lines.extend(numeric(&text).map(|delimiter| (lines.len(), delimiter)));
            lines.push(Line {
                text: text.into_owned(),
                start,
                number,
            });
        }
        let layout = |labels, delimiter, line: &Line| Self {
            encoding,
            delimiter,
            labels,
            start: line.start,
            first_line: line.number,
        };
        let with_header = |comments: bool| {
            let mut candidates = (0..numeric_lines.last()?.0)
                .rev()
                .filter(|&index| cells::comment(&lines[index].text).is_some() == comments);
            candidates.find_map(|index| {
                let (labels, own) = header(&lines[index].text)?;
                let &(first, delimiter) = numeric_lines.iter().find(|entry| entry.0 > index)?;
                // NumPy's savetxt takes its header as it is, whatever the delimiter.
                let census_by = |delimiter: &u8| census(&lines[first].text, *delimiter);
                let fitting = [delimiter, own]
                    .into_iter()
                    .filter(|delimiter| census_by(delimiter)[0] == labels.len())
                    .max_by_key(census_by);
                let delimiter = fitting.or(Some(own).filter(|_| !comments))?;
                // A line of units or of dashes may follow the names.
                let is_data = |line: &&Line| {
                    cells::holds_data(&line.text) && census(&line.text, delimiter)[1] > 0
                };
                Some(layout(
                    labels,
                    delimiter,
                    lines[index + 1..]
                        .iter()
                        .find(is_data)
                        .unwrap_or(&lines[first]),
                ))
            })
        };
        if let Some(layout) = with_header(false).or_else(|| with_header(true)) {
            return Some(Ok(layout));
        }
        let Some(&(first, delimiter)) = numeric_lines.first() else {
            let line = lines
                .iter()
                .rfind(|line| cells::holds_data(&line.text))
                .filter(|line| header(&line.text).is_some())?;
            return Some(Err(format!(
                "no line of numbers follows its header in line {}",
                line.number
            )));
        };
        Some(
            without_header(&lines[..=first], delimiter)
                .map(|labels| layout(labels, delimiter, &lines[first])),
        )
    }
}

/// Three columns of numbers can only be positions, unless the line before calls them otherwise.
fn without_header(lines: &[Line], delimiter: u8) -> Result<Vec<String>, String> {
    let (first, titles) = lines.split_last().expect("a line of numbers");
    let (count, cure) = (
        census(&first.text, delimiter)[0],
        "name them x, y and z, and for leaves also dx",
    );
    let is_header =
        |line: &&Line| cells::holds_data(&line.text) && census(&line.text, delimiter) == [count, 0];
    match titles.last().filter(is_header) {
        Some(Line { text, number, .. }) => Err(format!(
            "line {number} calls its columns `{text:.200}`; {cure}"
        )),
        None if count == 3 => Ok(["x", "y", "z"].map(str::to_owned).into()),
        None => Err(format!(
            "line {} has {count} columns, and no header says which is which; {cure}",
            first.number
        )),
    }
}
