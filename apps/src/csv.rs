//! Tables of numbers, each in its shortest exact form.

use std::io::Write;

type Writer<'a> = Box<dyn Fn(usize, &mut Vec<u8>) + 'a>;

/// The names of the columns, and how to write them for each of this rank's rows.
pub struct Table<'a> {
    len: usize,
    names: Vec<String>,
    writers: Vec<Writer<'a>>,
}

fn push_real(text: &mut Vec<u8>, number: f64) {
    let mut digits = zmij::Buffer::new();
    text.extend(
        if number.is_nan() {
            "nan"
        } else {
            digits.format(number)
        }
        .as_bytes(),
    );
    text.push(b',');
}

impl<'a> Table<'a> {
    pub fn new(len: usize) -> Self {
        Self {
            len,
            names: Vec::new(),
            writers: Vec::new(),
        }
    }

    fn with(
        mut self,
        names: impl IntoIterator<Item = String>,
        writer: impl Fn(usize, &mut Vec<u8>) + 'a,
    ) -> Self {
        self.names.extend(names);
        self.writers.push(Box::new(writer));
        self
    }

    pub fn integer(self, name: &str, get: impl Fn(usize) -> u64 + 'a) -> Self {
        self.with([name.to_owned()], move |row, text| {
            write!(text, "{},", get(row)).expect("a Vec takes any write")
        })
    }

    pub fn real(self, name: &str, get: impl Fn(usize) -> f64 + 'a) -> Self {
        self.with([name.to_owned()], move |row, text| {
            push_real(text, get(row))
        })
    }

    /// One column per component, named with the letters of `suffixes`.
    pub fn vector<const D: usize>(
        self,
        name: &str,
        suffixes: &str,
        get: impl Fn(usize) -> [f64; D] + 'a,
    ) -> Self {
        let names = suffixes
            .chars()
            .take(D)
            .map(|suffix| format!("{name}_{suffix}"));
        self.with(names, move |row, text| {
            get(row).into_iter().for_each(|x| push_real(text, x))
        })
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn header(&self) -> String {
        self.names.join(",") + "\n"
    }

    pub fn all_rows(&self) -> Vec<u8> {
        self.rows(0..self.len)
    }

    pub fn rows(&self, rows: impl IntoIterator<Item = usize>) -> Vec<u8> {
        let mut text = Vec::new();
        for row in rows {
            self.writers.iter().for_each(|write| write(row, &mut text));
            text.pop();
            text.push(b'\n');
        }
        text
    }
}
