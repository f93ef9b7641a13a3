//! Keeps our calls within the thread level that MPI was started with.

use std::sync::{Mutex, MutexGuard};
use std::thread::{self, ThreadId};

use mpi::Threading;

use crate::lock::lock;

/// The level binds the whole process, whatever communicator or file a call is about.
static TURN: Mutex<()> = Mutex::new(());

/// Who may call MPI.
#[derive(Clone, Copy)]
pub(super) enum Callers {
    /// MPI's main thread, on which a `Comm` has to be made at the two lowest levels.
    Only(ThreadId),
    OneAtATime,
    Any,
}

impl Callers {
    pub fn of_process() -> Self {
        match mpi::environment::threading_support() {
            Threading::Single | Threading::Funneled => Self::Only(thread::current().id()),
            Threading::Serialized => Self::OneAtATime,
            Threading::Multiple => Self::Any,
        }
    }

    pub fn include_this_thread(self) -> bool {
        !matches!(self, Self::Only(id) if id != thread::current().id())
    }

    /// Hold the result for as long as MPI is called.
    pub fn take_turn(self) -> Option<MutexGuard<'static, ()>> {
        assert!(
            self.include_this_thread(),
            "this MPI allows calls only from the thread that made the Comm"
        );
        matches!(self, Self::OneAtATime).then(|| lock(&TURN))
    }
}
