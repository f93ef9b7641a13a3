//! Tables of numbers, each in its shortest exact form.

use std::io::Write;

#[derive(Clone, Copy)]
pub enum Entry {
    Integer(u64),
    Real(f64),
}

/// A column's name, and how to get it from a record.
pub struct Column<'a, R> {
    name: String,
    entry: Box<dyn Fn(&R) -> Entry + 'a>,
}

pub struct Table<'a, R>(Vec<Column<'a, R>>);

impl<'a, R> Table<'a, R> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    fn with(mut self, name: String, entry: impl Fn(&R) -> Entry + 'a) -> Self {
        let entry = Box::new(entry);
        self.0.push(Column { name, entry });
        self
    }

    pub fn integer(self, name: &str, get: impl Fn(&R) -> u64 + 'a) -> Self {
        self.with(name.to_owned(), move |record| Entry::Integer(get(record)))
    }

    pub fn real(self, name: &str, get: impl Fn(&R) -> f64 + 'a) -> Self {
        self.with(name.to_owned(), move |record| Entry::Real(get(record)))
    }

    /// One column per component, named with the letters of `suffixes`.
    pub fn vector<const D: usize>(
        self,
        name: &str,
        suffixes: &str,
        get: impl Fn(&R) -> [f64; D] + Copy + 'a,
    ) -> Self {
        let add = |table: Self, (axis, suffix)| {
            table.real(&format!("{name}_{suffix}"), move |record| get(record)[axis])
        };
        (0..D).zip(suffixes.chars()).fold(self, add)
    }

    pub fn header(&self) -> String {
        Vec::from_iter(self.0.iter().map(|column| &column.name[..])).join(",") + "\n"
    }

    pub fn rows(&self, records: &[R]) -> Vec<u8> {
        let (mut text, mut digits) = (Vec::new(), zmij::Buffer::new());
        for record in records {
            for column in &self.0 {
                match (column.entry)(record) {
                    Entry::Integer(number) => {
                        write!(text, "{number}").expect("a Vec takes any write")
                    }
                    Entry::Real(number) if number.is_nan() => text.extend(b"nan"),
                    Entry::Real(number) => text.extend(digits.format(number).as_bytes()),
                }
                text.push(b',');
            }
            text.pop();
            text.push(b'\n');
        }
        text
    }
}
