//! Tables of numbers, each in its shortest exact form.

use std::io::Write;

type Writer<R> = Box<dyn Fn(&R, &mut Vec<u8>)>;

/// The names of the columns, and how to write them for a record.
pub struct Table<R> {
    names: Vec<String>,
    writers: Vec<Writer<R>>,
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

impl<R> Table<R> {
    pub fn new() -> Self {
        Self {
            names: Vec::new(),
            writers: Vec::new(),
        }
    }

    fn with(
        mut self,
        names: impl IntoIterator<Item = String>,
        writer: impl Fn(&R, &mut Vec<u8>) + 'static,
    ) -> Self {
        self.names.extend(names);
        self.writers.push(Box::new(writer));
        self
    }

    pub fn integer(self, name: &str, get: impl Fn(&R) -> u64 + 'static) -> Self {
        self.with([name.to_owned()], move |record, text| {
            write!(text, "{},", get(record)).expect("a Vec takes any write")
        })
    }

    pub fn real(self, name: &str, get: impl Fn(&R) -> f64 + 'static) -> Self {
        self.with([name.to_owned()], move |record, text| {
            push_real(text, get(record))
        })
    }

    /// One column per component, named with the letters of `suffixes`.
    pub fn vector<const D: usize>(
        self,
        name: &str,
        suffixes: &str,
        get: impl Fn(&R) -> [f64; D] + 'static,
    ) -> Self {
        let names = suffixes
            .chars()
            .take(D)
            .map(|suffix| format!("{name}_{suffix}"));
        self.with(names, move |record, text| {
            get(record).into_iter().for_each(|x| push_real(text, x))
        })
    }

    pub fn header(&self) -> String {
        self.names.join(",") + "\n"
    }

    pub fn rows(&self, records: &[R]) -> Vec<u8> {
        let mut text = Vec::new();
        for record in records {
            self.writers
                .iter()
                .for_each(|write| write(record, &mut text));
            text.pop();
            text.push(b'\n');
        }
        text
    }
}
