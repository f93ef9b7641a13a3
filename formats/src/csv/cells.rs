//! From a line to its cells, and from a cell to its number.

/// In the order in which they are tried. A space stands for any run of white space.
pub(super) const DELIMITERS: [u8; 5] = *b";\t|, ";

fn is_padding(c: char) -> bool {
    c.is_whitespace() || c.is_control() || c == '\u{feff}'
}

/// Whether this is a row whose first cell a spreadsheet could not fill, as in `#DIV/0!,1,2`.
fn begins_with_failed_cell(line: &str) -> bool {
    let is_between = |c: char| c == '"' || DELIMITERS.map(char::from).contains(&c);
    let (cell, rest) = line.split_at(line.find(is_between).unwrap_or(line.len()));
    let has_failed = cell.strip_prefix('#').is_some_and(|name| {
        let is_too_narrow =
            !name.is_empty() && name.bytes().all(|c| c == b'#') && !rest.starts_with(' ');
        is_too_narrow
            || (name.len() > 1 && name.ends_with(['!', '?']))
            || ["N/A", "N/D", "N/B", "NV"].contains(&name)
    });
    has_failed
        && rest
            .trim_start_matches(is_between)
            .starts_with(|c: char| c.is_ascii_digit() || "+-.#".contains(c))
}

/// The text of a comment line.
pub(super) fn comment(line: &str) -> Option<&str> {
    let (line, marks) = (
        line.trim_start_matches(|c| is_padding(c) || c == '"'),
        ['#', '%', '!', '/', '\\'],
    );
    (line.starts_with(marks) && !begins_with_failed_cell(line))
        .then(|| line.trim_start_matches(marks))
}

/// Whether a line is neither a comment nor empty. Spreadsheets save an empty row as delimiters.
pub(super) fn holds_data(line: &str) -> bool {
    comment(line).is_none() && !line.chars().all(|c| is_padding(c) || ";|,\"".contains(c))
}

/// Splits outside quotes, and with `brackets` also outside those.
pub(super) fn split(line: &str, delimiter: u8, brackets: bool) -> impl Iterator<Item = &str> {
    let mut rest = Some(line);
    let cells = std::iter::from_fn(move || {
        let (text, mut quoted, mut depth) = (rest?, false, 0);
        let is_end = |byte: u8| {
            quoted ^= byte == b'"';
            depth += i32::from(brackets)
                * (i32::from(matches!(byte, b'(' | b'[')) - i32::from(matches!(byte, b')' | b']')));
            (byte == delimiter || (delimiter == b' ' && byte == b'\t')) && !quoted && depth <= 0
        };
        let end = text.bytes().position(is_end);
        rest = end.map(|end| &text[end + 1..]);
        Some(text[..end.unwrap_or(text.len())].trim_matches(is_padding))
    });
    let cells = cells.filter(move |cell| delimiter != b' ' || !cell.is_empty());
    cells.map(|cell| cell.trim_matches('"').trim())
}

/// The cells of a line of data, up to any comment.
pub(super) fn data(line: &str, delimiter: u8) -> impl Iterator<Item = &str> {
    let comment = memchr::memchr(b'#', line.as_bytes())
        .filter(|&at| line[..at].ends_with([' ', '\t']) && line[at + 1..].starts_with(' '));
    split(&line[..comment.unwrap_or(line.len())], delimiter, false)
}

/// With a decimal point or a decimal comma. [`Marks`] sees to it that a file has only one.
#[inline]
pub(super) fn number(cell: &str) -> Option<f64> {
    let plain = |c| match c {
        ',' => '.',
        'D' | 'd' => 'e',
        '\u{2212}' => '-',
        other => other,
    };
    cell.parse()
        .or_else(|_| String::from_iter(cell.chars().map(plain)).parse())
        .ok()
}

/// Whether a cell says that there is no value.
pub(super) fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "--"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

/// For points and for commas in numbers: the first line with one, and the first line in which
/// one cannot be a separator of thousands.
pub(super) struct Marks(pub [[u64; 2]; 2]);

const NOWHERE: u64 = u64::MAX;

impl Marks {
    pub const NONE: Self = Self([[NOWHERE; 2]; 2]);

    pub fn note(&mut self, cell: &str, line: u64) {
        for (mark, [any, sure]) in ['.', ','].into_iter().zip(&mut self.0) {
            let parts = (*sure == NOWHERE)
                .then(|| cell.trim_start_matches(['-', '+']).split_once(mark))
                .flatten();
            if let Some((before, after)) = parts.filter(|_| number(cell).is_some()) {
                let groups =
                    (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3;
                *any = line.min(*any);
                *sure = if groups && after.bytes().all(|byte| byte.is_ascii_digit()) {
                    NOWHERE
                } else {
                    line
                };
            }
        }
    }

    /// Fails if a mark may separate thousands.
    pub fn check(&self, delimiter: u8) -> Result<(), String> {
        let unsure = |line, mark, example| {
            format!(
                "line {line} has a number like {example}, and nothing in the file shows whether the {mark} marks decimals or thousands; save the numbers in full, with a decimal point"
            )
        };
        match self.0 {
            [[point, _], [comma, _]] if point != NOWHERE && comma != NOWHERE => Err(format!(
                "line {point} has a number with a point, and line {comma} one with a comma; save all with one decimal mark, and no separator of thousands"
            )),
            [_, [comma, NOWHERE]] if comma != NOWHERE => Err(unsure(comma, "comma", "1,234")),
            [[point, NOWHERE], _] if point != NOWHERE && delimiter == b';' => {
                Err(unsure(point, "point", "1.234"))
            }
            _ => Ok(()),
        }
    }
}
