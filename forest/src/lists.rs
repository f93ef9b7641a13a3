//! Many short lists in one allocation.

#[derive(Clone, Debug)]
pub(crate) struct Lists<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> Lists<T> {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            items: Vec::new(),
        }
    }

    /// `count` lists, from items that each name their list.
    pub fn grouped(count: usize, mut entries: Vec<(usize, T)>) -> Self {
        entries.sort_by_key(|entry| entry.0);
        let mut entries = entries.into_iter().peekable();
        let mut lists = Self::new();
        for list in 0..count {
            let next = || entries.next_if(|entry| entry.0 == list);
            lists.push(std::iter::from_fn(next).map(|entry| entry.1));
        }
        lists
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}
