//! The columns of the catalogues.

use octoforest_phew::{Clump, Halo};

use super::members::Members;
use crate::csv::Table;

pub fn clumps<'a, const D: usize>(clumps: &'a [Clump<D>], members: &'a Members) -> Table<'a> {
    let table = Table::new(clumps.len())
        .integer("id", |row| clumps[row].id)
        .integer("halo", |row| clumps[row].halo)
        .integer("parent", |row| clumps[row].parent)
        .integer("level", |row| clumps[row].level.into())
        .integer("cells", |row| clumps[row].cells)
        .vector("peak", "xyz", |row| clumps[row].peak_position)
        .real("peak", |row| clumps[row].peak)
        .real("relevance", |row| clumps[row].relevance)
        .real("mass", |row| clumps[row].mass)
        .real("volume", |row| clumps[row].volume)
        .real("minimum", |row| clumps[row].minimum)
        .real("mean", |row| clumps[row].mean())
        .real("key_saddle", |row| {
            clumps[row].key_saddle.unwrap_or(f64::NAN)
        })
        .vector("center", "xyz", |row| clumps[row].center)
        .real("size", |row| clumps[row].size())
        .vector("axis", "abc", |row| clumps[row].axes())
        .real("merge_saddle", |row| {
            clumps[row].merger.map_or(f64::NAN, |merger| merger.saddle)
        })
        .integer("merge_neighbor", |row| {
            clumps[row].merger.map_or(0, |merger| merger.neighbor)
        });
    members.add_columns::<D>(table, &members.of_clumps)
}

pub fn halos<'a, const D: usize>(halos: &'a [Halo<D>], members: &'a Members) -> Table<'a> {
    let table = Table::new(halos.len())
        .integer("id", |row| halos[row].id)
        .integer("clumps", |row| halos[row].clumps)
        .integer("cells", |row| halos[row].cells)
        .vector("peak", "xyz", |row| halos[row].peak_position)
        .real("peak", |row| halos[row].peak)
        .real("mass", |row| halos[row].mass)
        .real("volume", |row| halos[row].volume)
        .vector("center", "xyz", |row| halos[row].center);
    members.add_columns::<D>(table, &members.of_halos)
}

/// Each clump is a branch from its peak down to where it joins another, or else to the threshold.
pub fn dendrogram<const D: usize>(clumps: &[Clump<D>], threshold: f64) -> Table<'_> {
    Table::new(clumps.len())
        .integer("id", |row| clumps[row].id)
        .integer("halo", |row| clumps[row].halo)
        .real("peak", |row| clumps[row].peak)
        .real("base", move |row| {
            clumps[row].merger.map_or(threshold, |merger| merger.saddle)
        })
        .integer("joins", |row| {
            clumps[row].merger.map_or(0, |merger| merger.neighbor)
        })
}
