//! Lines of text in any of Unicode's encodings, with any line end.

use std::borrow::Cow;
use std::ops::Range;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Encoding {
    /// The bytes of a code unit.
    pub width: usize,
    big_endian: bool,
}

impl Encoding {
    /// By the byte-order mark, or else by the zeros in the first characters, which are ASCII.
    pub fn of(bytes: &[u8]) -> Self {
        let (width, big_endian) = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => (4, false),
            [0, 0, ..] => (4, true),
            [0xff, 0xfe, ..] | [_, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, ..] => (2, true),
            _ => (1, false),
        };
        Self { width, big_endian }
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let join = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        bytes.chunks(self.width).map(move |unit| {
            if self.big_endian {
                unit.iter().fold(0, join)
            } else {
                unit.iter().rev().fold(0, join)
            }
        })
    }

    /// The line at `start`, and where the next begins. Only names and comments need more than
    /// ASCII, so a legacy code page does no harm.
    pub fn line(self, bytes: &[u8], start: usize) -> (Cow<'_, str>, usize) {
        let rest = &bytes[start..];
        let length = match self.width {
            1 => memchr::memchr2(b'\n', b'\r', rest),
            width => self
                .units(rest)
                .position(|unit| unit == 10 || unit == 13)
                .map(|units| units * width),
        };
        let (line, ending) = rest.split_at(length.unwrap_or(rest.len()));
        let units = if self.units(ending).take(2).eq([13, 10]) {
            2
        } else {
            1
        };
        let text = match self.width {
            1 => str::from_utf8(line).map_or_else(
                |_| line.iter().map(|&byte| char::from(byte)).collect(),
                Cow::Borrowed,
            ),
            _ => self
                .units(line)
                .map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect(),
        };
        (
            text,
            bytes.len().min(start + line.len() + units * self.width),
        )
    }

    /// The lines that begin in `range`, each with where it begins.
    pub fn lines(
        self,
        bytes: &[u8],
        mut range: Range<usize>,
    ) -> impl Iterator<Item = (Cow<'_, str>, usize)> {
        std::iter::from_fn(move || {
            let (line, next) = (!range.is_empty()).then(|| self.line(bytes, range.start))?;
            Some((line, std::mem::replace(&mut range.start, next)))
        })
    }
}
