//! Ranks as MPI processes.
//!
//! This uses rsmpi's raw bindings, because a send must own its buffer beyond any scope.
//! Errors in message calls are fatal to the job, which is MPI's default.

use std::ffi::c_int;
use std::io;
use std::mem::MaybeUninit;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use mpi::topology::{Communicator, SimpleCommunicator};
use mpi::{Threading, ffi};

use super::mpi_file::MpiFile;
use super::{Inbox, Parcel, Sink, Tag, Transport};

struct Sending {
    tag: Tag,
    request: ffi::MPI_Request,
    _buffer: Box<dyn Parcel>,
}

pub(crate) struct Mpi {
    /// A duplicate of the caller's communicator, so that our tags meet nobody else's.
    comm: ffi::MPI_Comm,
    sending: Mutex<Vec<Sending>>,
    /// The one thread that may call MPI, where the library allows no other.
    only_thread: Option<ThreadId>,
}

// SAFETY: the handles are plain identifiers. `enter` serialises their use, and keeps it to one
// thread unless MPI was initialised for more.
unsafe impl Send for Mpi {}
// SAFETY: as for `Send`.
unsafe impl Sync for Mpi {}

impl Mpi {
    pub fn new(communicator: &impl Communicator) -> Self {
        let mut comm = MaybeUninit::uninit();
        // SAFETY: a live communicator goes in, and MPI fills in the new handle or aborts.
        let comm = unsafe {
            ffi::MPI_Comm_dup(communicator.as_raw(), comm.as_mut_ptr());
            comm.assume_init()
        };
        let any_thread = mpi::environment::threading_support() >= Threading::Serialized;
        Self {
            comm,
            sending: Mutex::default(),
            only_thread: (!any_thread).then(|| thread::current().id()),
        }
    }

    fn on_allowed_thread(&self) -> bool {
        (self.only_thread).is_none_or(|id| id == thread::current().id())
    }

    fn enter(&self) -> MutexGuard<'_, Vec<Sending>> {
        assert!(
            self.on_allowed_thread(),
            "this MPI allows calls only from the thread that made the Comm"
        );
        self.sending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for all ranks to get here. Returns false if `patience` runs out first.
    pub fn meet(&self, patience: Option<Duration>) -> bool {
        let _turn = self.enter();
        let (start, mut request, mut done) = (Instant::now(), MaybeUninit::uninit(), 0);
        // SAFETY: the communicator is live, and MPI fills in the request.
        unsafe { ffi::MPI_Ibarrier(self.comm, request.as_mut_ptr()) };
        loop {
            // SAFETY: the request was started above and has not completed.
            unsafe { ffi::MPI_Test(request.as_mut_ptr(), &mut done, ffi::RSMPI_STATUS_IGNORE) };
            if done != 0 || patience.is_some_and(|limit| start.elapsed() > limit) {
                return done != 0;
            }
            thread::sleep(Duration::from_micros(100));
        }
    }
}

impl Transport for Mpi {
    fn send(&self, to: usize, tag: Tag, parcel: Box<dyn Parcel>) {
        let mut sending = self.enter();
        let bytes = parcel.bytes();
        let count = c_int::try_from(bytes.len()).expect("Comm splits long messages");
        let mut request = MaybeUninit::uninit();
        // SAFETY: the bytes are on the heap, and stay in `sending` until the request completes.
        let request = unsafe {
            ffi::MPI_Isend(
                bytes.as_ptr().cast(),
                count,
                ffi::RSMPI_UINT8_T,
                to as c_int,
                tag.into(),
                self.comm,
                request.as_mut_ptr(),
            );
            request.assume_init()
        };
        sending.push(Sending {
            tag,
            request,
            _buffer: parcel,
        });
    }

    fn receive(&self, from: usize, tag: Tag, inbox: &mut dyn Inbox) -> usize {
        let _turn = self.enter();
        let (from, tag) = (from as c_int, c_int::from(tag));
        let (mut status, mut count) = (MaybeUninit::uninit(), 0);
        // SAFETY: the probe fills in the status before it is read. Only this thread uses the
        // communicator now, so the receive gets the probed message, which the buffer just fits.
        unsafe {
            ffi::MPI_Probe(from, tag, self.comm, status.as_mut_ptr());
            ffi::MPI_Get_count(status.as_ptr(), ffi::RSMPI_UINT8_T, &mut count);
            ffi::MPI_Recv(
                inbox.grow(count as usize).as_mut_ptr().cast(),
                count,
                ffi::RSMPI_UINT8_T,
                from,
                tag,
                self.comm,
                ffi::RSMPI_STATUS_IGNORE,
            );
        }
        count as usize
    }

    fn flush(&self, tag: Tag) {
        for mut send in self.enter().extract_if(.., |send| send.tag == tag) {
            // SAFETY: the request is active, and its buffer is dropped only after the wait.
            unsafe { ffi::MPI_Wait(&mut send.request, ffi::RSMPI_STATUS_IGNORE) };
        }
    }

    fn open(&self, path: &Path) -> io::Result<Box<dyn Sink>> {
        let _turn = self.enter();
        Ok(Box::new(MpiFile::open(self.comm, path)?))
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // MPI may still read the buffers of sends that were never ended.
        std::mem::forget(std::mem::take(&mut self.sending));
        if mpi::environment::is_finalized() || !self.on_allowed_thread() {
            return;
        }
        if thread::panicking() {
            // Unwinding would go on to finalize MPI, which waits for ranks that wait for us.
            abort(PANIC_EXIT);
        }
        // SAFETY: the communicator is ours, and nothing uses it after this.
        unsafe { ffi::MPI_Comm_free(&mut self.comm) };
    }
}

/// The exit code of a Rust program that panicked.
pub(crate) const PANIC_EXIT: i32 = 101;

/// Ends every process of the job.
pub(crate) fn abort(code: i32) -> ! {
    SimpleCommunicator::world().abort(code)
}

/// The number of `Comm::run` calls in progress.
pub(crate) static RUNS: AtomicUsize = AtomicUsize::new(0);

/// Starts MPI unless the program has. It then stays up until the process exits, because it
/// cannot be started twice.
pub(crate) fn initialize() {
    unsafe extern "C" {
        fn atexit(hook: extern "C" fn()) -> c_int;
    }
    extern "C" fn finalize() {
        // An exit in the middle of a run must not wait for the others: the launcher ends them.
        if RUNS.load(SeqCst) == 0 && !mpi::environment::is_finalized() {
            // SAFETY: MPI is initialised and not yet finalized.
            unsafe { ffi::MPI_Finalize() };
        }
    }
    if let Some((universe, _)) = mpi::initialize_with_threading(Threading::Serialized) {
        std::mem::forget(universe);
        // SAFETY: `atexit` is declared as in C, and the hook does not unwind.
        unsafe { atexit(finalize) };
    }
}
