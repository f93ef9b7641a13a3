//! The tree of haloes, which rank 0 builds from the peaks and the overlaps.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};
use octoforest::transfer::Route;
use octoforest_particles::internal::Sets;

use super::patches::Patches;
use super::{Branch, Turn};

/// An unbound halo of more patches than this, while it has the highest peak at its overlaps, is
/// tested again only once it has twice as many. Otherwise the work would be quadratic.
const MOST_PATCHES_RETESTED: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Summit {
    place: u64,
    turn: Turn,
    position: [f64; 3],
}

/// All but `route` is empty on other ranks than 0.
pub(super) struct Graph {
    /// By place.
    summits: Vec<Summit>,
    /// The last turn in each one's patch.
    last_turns: Vec<Turn>,
    /// By turn.
    overlaps: Vec<(Turn, [usize; 2])>,
    /// Brings the nodes that hold any rank's particles, and what they stand for.
    route: Route,
    asked: Vec<usize>,
    nodes: usize,
}

/// Tells whether a tentative halo is genuine.
pub(super) enum Judge<'a> {
    /// By the least ratio of peak to overlap.
    Contrast(f64),
    /// By the verdicts so far, on a halo's peak and the turn of the test. A test without one is
    /// listed, with the halo's patches, and all that depends on it has to wait.
    Binding(&'a HashMap<(usize, Turn), bool>, &'a mut Vec<Trial>),
}

pub(super) struct Trial {
    pub peak: usize,
    pub turn: Turn,
    pub patches: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Tentative,
    Genuine,
    Waiting,
    /// Noise, which that halo took in.
    Absorbed(usize),
}

/// The first ones are those of the summits.
#[derive(Clone)]
struct Candidate {
    status: Status,
    peak: usize,
    start: Turn,
    last: Turn,
    parent: Option<usize>,
    /// While it is tentative.
    patches: Vec<usize>,
    /// How many there were when it last failed a test.
    failed_with: usize,
}

impl Graph {
    /// Collective.
    pub fn gather(patches: &Patches<'_>) -> Self {
        let (cloud, peaks) = (patches.cloud, &patches.peaks);
        fn to_first<T: Pod + Send>(patches: &Patches<'_>, items: Vec<T>) -> Vec<T> {
            patches
                .cloud
                .comm()
                .sparse_exchange([(0, items)])
                .into_iter()
                .flat_map(|(_, list)| list)
                .collect()
        }
        let summit = |place: u64| {
            let slot = (place - peaks.first_place()) as usize;
            Summit {
                place,
                turn: patches.turn(slot),
                position: cloud.position(slot),
            }
        };
        let summits = to_first(
            patches,
            peaks
                .own()
                .map(|node| summit(peaks.get(node).place))
                .collect(),
        );
        let number = |place: u64| summits.partition_point(|summit| summit.place < place);
        let mut overlaps = Vec::from_iter(
            to_first(patches, patches.overlaps.clone())
                .iter()
                .map(|overlap| (overlap.turn, overlap.ends.map(number))),
        );
        overlaps.sort_unstable();

        let mut lasts = vec![None; peaks.count() as usize];
        (0..cloud.len()).for_each(|slot| {
            lasts[patches.of(slot)] = lasts[patches.of(slot)].max(Some(patches.turn(slot)))
        });
        let route = Route::new(
            cloud.comm(),
            (0..lasts.len())
                .filter(|&node| lasts[node].is_some())
                .map(|node| (node, 0)),
        );
        let asked = Vec::from_iter(
            route
                .begin_forward(|node| peaks.get(node as u32).place)
                .end()
                .into_iter()
                .map(number),
        );
        let mut last_turns = vec![Turn::zeroed(); summits.len()];
        for (&summit, last) in asked.iter().zip(
            route
                .begin_forward(|node| lasts[node].unwrap_or(Turn::END))
                .end(),
        ) {
            last_turns[summit] = last_turns[summit].max(last);
        }
        Self {
            summits,
            last_turns,
            overlaps,
            route,
            asked,
            nodes: lasts.len(),
        }
    }

    /// The number of summits.
    pub fn len(&self) -> usize {
        self.summits.len()
    }

    /// From rank 0's value for each summit, to one for each of this rank's nodes. Collective.
    pub fn tell<T: Pod + Send>(&self, values: &[T]) -> Vec<T> {
        let (mut told, answers) = (
            vec![T::zeroed(); self.nodes],
            Vec::from_iter(self.asked.iter().map(|&summit| values[summit])),
        );
        self.route
            .backward(&answers)
            .for_each(|(node, value)| told[node] = value);
        told
    }

    /// The halo that each summit's patch ends up in, or 0, and the haloes.
    pub fn build(&self, judge: &mut Judge<'_>) -> (Vec<u64>, Vec<Branch>) {
        let start = |peak: usize| Candidate {
            status: Status::Tentative,
            peak,
            start: self.summits[peak].turn,
            last: self.last_turns[peak],
            parent: None,
            patches: vec![peak],
            failed_with: 0,
        };
        let mut builder = Builder {
            graph: self,
            candidates: (0..self.len()).map(start).collect(),
            judge,
        };
        // For each set of patches that are joined so far, the halo at its top.
        let (mut joined, mut tops) = (Sets::new(self.len()), Vec::from_iter(0..self.len()));
        for overlaps in self.overlaps.chunk_by(|a, b| a.0 == b.0) {
            let mut meeting = Vec::from_iter(
                overlaps
                    .iter()
                    .flat_map(|overlap| overlap.1)
                    .map(|summit| tops[joined.find(summit)]),
            );
            meeting.sort_unstable_by_key(|&halo| self.summits[builder.candidates[halo].peak].turn);
            meeting.dedup();
            if meeting.len() > 1 {
                overlaps
                    .iter()
                    .for_each(|&(_, [a, b])| _ = joined.join(a, b));
                tops[joined.find(overlaps[0].1[0])] = builder.meet(&meeting, overlaps[0].0);
            }
        }
        (0..self.len())
            .filter(|&summit| joined.find(summit) == summit)
            .for_each(|summit| builder.test(tops[summit], Turn::END));
        builder.finish()
    }
}

struct Builder<'a, 'b> {
    graph: &'a Graph,
    candidates: Vec<Candidate>,
    judge: &'a mut Judge<'b>,
}

impl Builder<'_, '_> {
    fn test(&mut self, halo: usize, turn: Turn) {
        let Candidate {
            status: status @ Status::Tentative,
            peak,
            last,
            patches,
            failed_with,
            ..
        } = &mut self.candidates[halo]
        else {
            return;
        };
        let verdict = match self.judge {
            Judge::Contrast(ratio) => {
                Some(self.graph.summits[*peak].turn.density() > turn.min(*last).density() * *ratio)
            }
            Judge::Binding(verdicts, trials) => {
                verdicts.get(&(*peak, turn)).copied().or_else(|| {
                    trials.push(Trial {
                        peak: *peak,
                        turn,
                        patches: patches.clone(),
                    });
                    None
                })
            }
        };
        *status = verdict.map_or(Status::Waiting, |passes| {
            if passes {
                Status::Genuine
            } else {
                Status::Tentative
            }
        });
        *failed_with = patches.len();
    }

    /// Returns the halo that goes on from an overlap of several, which are by falling peak.
    fn meet(&mut self, halos: &[usize], turn: Turn) -> usize {
        let (highest, last) = (
            halos[0],
            halos
                .iter()
                .map(|&halo| self.candidates[halo].last)
                .fold(turn, Turn::max),
        );
        halos
            .iter()
            .for_each(|&halo| self.candidates[halo].last = last);
        let Candidate {
            patches,
            failed_with,
            ..
        } = &self.candidates[highest];
        let rests = matches!(self.judge, Judge::Binding(..))
            && *failed_with > MOST_PATCHES_RETESTED
            && patches.len() < 2 * failed_with;
        halos[usize::from(rests)..]
            .iter()
            .for_each(|&halo| self.test(halo, turn));
        if halos
            .iter()
            .any(|&halo| self.candidates[halo].status == Status::Waiting)
        {
            self.candidates[highest].status = Status::Waiting;
            return highest;
        }
        let (noise, mut children): (Vec<usize>, Vec<usize>) = halos[1..]
            .iter()
            .partition(|&&halo| self.candidates[halo].status == Status::Tentative);
        noise
            .into_iter()
            .for_each(|halo| self.absorb(halo, highest));
        if children.is_empty() {
            return highest;
        }
        children.push(highest);
        let composite = self.candidates.len();
        children.into_iter().for_each(|child| {
            (self.candidates[child].status, self.candidates[child].parent) =
                (Status::Genuine, Some(composite))
        });
        self.candidates.push(Candidate {
            status: Status::Genuine,
            peak: self.candidates[highest].peak,
            start: turn,
            last,
            parent: None,
            patches: Vec::new(),
            failed_with: 0,
        });
        composite
    }

    fn absorb(&mut self, noise: usize, into: usize) {
        self.candidates[noise].status = Status::Absorbed(into);
        let mut patches = std::mem::take(&mut self.candidates[noise].patches);
        if let Candidate {
            status: Status::Tentative,
            patches: own,
            ..
        } = &mut self.candidates[into]
        {
            if own.len() < patches.len() {
                std::mem::swap(own, &mut patches);
            }
            own.extend(patches);
        }
    }

    fn finish(self) -> (Vec<u64>, Vec<Branch>) {
        let (candidates, summits) = (&self.candidates, &self.graph.summits);
        let (mut ids, mut genuine) = (
            vec![0; candidates.len()],
            Vec::from_iter(
                (0..candidates.len()).filter(|&halo| candidates[halo].status == Status::Genuine),
            ),
        );
        genuine.sort_unstable_by_key(|&halo| candidates[halo].start);
        genuine
            .iter()
            .zip(1..)
            .for_each(|(&halo, id)| ids[halo] = id);
        let branch = |halo: usize| {
            let Candidate {
                peak,
                start,
                last,
                parent,
                ..
            } = candidates[halo];
            let base = parent
                .map_or(last, |parent| candidates[parent].start)
                .density();
            Branch {
                id: ids[halo],
                parent: parent.map_or(0, |parent| ids[parent]),
                main: ids[peak],
                peak_position: summits[peak].position,
                peak: summits[peak].turn.density(),
                base,
                start,
            }
        };
        let branches = genuine.into_iter().map(branch).collect();
        // What absorbs has the higher peak, so it has its id by then.
        let mut by_peak = Vec::from_iter(0..summits.len());
        by_peak.sort_unstable_by_key(|&summit| summits[summit].turn);
        for summit in by_peak {
            if let Status::Absorbed(into) = candidates[summit].status {
                ids[summit] = ids[into];
            }
        }
        ids.truncate(summits.len());
        (ids, branches)
    }
}
