//! The values of the test cells, in single precision where the field is: that halves the cache misses.

use bytemuck::Pod;

pub(crate) trait Real: Pod + Send + PartialOrd + Into<f64> {
    const LEAST: Self;
    /// `value` must be representable.
    fn exactly(value: f64) -> Self;
    fn store(values: Vec<Self>) -> Values;
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

impl Values {
    #[inline(always)]
    pub fn get(&self, cell: usize) -> f64 {
        match self {
            Self::Single(values) => values[cell].into(),
            Self::Double(values) => values[cell],
        }
    }
}

impl Real for f32 {
    const LEAST: Self = Self::NEG_INFINITY;

    #[inline(always)]
    fn exactly(value: f64) -> Self {
        value as f32
    }

    fn store(values: Vec<Self>) -> Values {
        Values::Single(values)
    }
}

impl Real for f64 {
    const LEAST: Self = Self::NEG_INFINITY;

    #[inline(always)]
    fn exactly(value: f64) -> Self {
        value
    }

    fn store(values: Vec<Self>) -> Values {
        Values::Double(values)
    }
}
