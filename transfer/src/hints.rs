//! Hints about memory, which change no result.

/// Begins to load an item, if there is one at this index, where the processor cannot foresee it.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let _address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch neither reads nor faults at any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}

/// Asks for the pages of memory that is about to be filled, which costs less than a fault for each.
pub fn populate<T>(_memory: &mut [T]) {
    #[cfg(target_os = "linux")]
    if size_of_val(_memory) >= 1 << 20 {
        let (start, before) = (
            _memory.as_mut_ptr().cast::<u8>(),
            _memory.as_ptr().addr() % 4096,
        );
        // SAFETY: this advice only maps pages in, and never changes what they hold. Where the
        // kernel does not know it, or pages are larger, it fails without harm.
        unsafe {
            libc::madvise(
                start.wrapping_sub(before).cast(),
                before + size_of_val(_memory),
                libc::MADV_POPULATE_WRITE,
            )
        };
    }
}

/// An empty list with room for `capacity` items, all of which are about to be written.
pub fn with_pages<T>(capacity: usize) -> Vec<T> {
    let mut items = Vec::with_capacity(capacity);
    populate(items.spare_capacity_mut());
    items
}
