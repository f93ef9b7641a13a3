//! The real number types of binary files.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Number {
    /// `f`, `i`, `u` or `b`.
    pub kind: u8,
    pub size: usize,
    big_endian: bool,
}

/// The letter and the size in bytes of any type string, such as `<f8` or `|S12`.
pub(crate) fn kind_and_size(text: &str) -> Option<(u8, usize)> {
    let text = text.trim_start_matches(['<', '>', '|', '=']);
    let (kind, digits) = (*text.as_bytes().first()?, text.get(1..)?.split('[').next()?);
    let size: u32 = digits.parse().ok()?;
    Some((kind, size as usize * if kind == b'U' { 4 } else { 1 }))
}

impl Number {
    pub const SINGLE: Self = Self::little(b'f', 4);
    pub const DOUBLE: Self = Self::little(b'f', 8);

    const fn little(kind: u8, size: usize) -> Self {
        let big_endian = false;
        Self {
            kind,
            size,
            big_endian,
        }
    }

    /// From the name of a Rust type, such as `f32`.
    pub fn named(name: &str) -> Option<Self> {
        let (kind, bits) = kind_and_size(name)?;
        (b"fiu".contains(&kind) && [8, 16, 32, 64].contains(&bits))
            .then_some(Self::little(kind, bits / 8))
    }

    /// From a NumPy type string.
    pub fn parse(text: &str) -> Option<Self> {
        let (kind, size) = kind_and_size(text)?;
        let known = matches!(
            (kind, size),
            (b'f', 2 | 4 | 8) | (b'i' | b'u', 1 | 2 | 4 | 8) | (b'b', 1)
        );
        let big_endian = text.starts_with('>');
        known.then_some(Self {
            kind,
            size,
            big_endian,
        })
    }

    /// Whether `f32` holds every value.
    pub fn fits_single(self) -> bool {
        self.size <= if self.kind == b'f' { 4 } else { 2 }
    }

    /// The number that begins at byte `at`.
    #[inline(always)]
    pub fn read(self, bytes: &[u8], at: usize) -> f64 {
        let word = |size: usize| {
            let mut word = [0; 8];
            word[..size].copy_from_slice(&bytes[at..at + size]);
            match self.big_endian {
                true => u64::from_be_bytes(word) >> (64 - 8 * size),
                false => u64::from_le_bytes(word),
            }
        };
        match (self.kind, self.size) {
            (b'f', 8) => f64::from_bits(word(8)),
            (b'f', 4) => f32::from_bits(word(4) as u32).into(),
            (b'f', _) => half(word(2)),
            (b'i', size) => ((word(size) << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            (_, size) => word(size) as f64,
        }
    }
}

fn half(bits: u64) -> f64 {
    let (exponent, fraction) = (bits >> 10 & 31, bits & 1023);
    let magnitude = match exponent {
        0 => fraction as f64 / f64::from(1 << 24),
        31 if fraction == 0 => f64::INFINITY,
        31 => f64::NAN,
        _ => ((fraction + 1024) << exponent) as f64 / f64::from(1 << 25),
    };
    if bits >> 15 == 1 {
        -magnitude
    } else {
        magnitude
    }
}
