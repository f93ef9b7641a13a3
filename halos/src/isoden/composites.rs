//! The measures of a tree of haloes. A composite one may span the box, so it is never gathered.

use std::array::from_fn;

use octoforest::Offsets;

use super::Hierarchy;
use crate::halo::{Bulk, norm_squared};
use crate::{Error, Halo, Link, Matter, Survey, overdensity};

/// Collective.
pub(super) fn measure(
    hierarchy: &Hierarchy,
    matter: &Matter<'_>,
    survey: &Survey,
) -> Result<Vec<Halo>, Error> {
    let (comm, all) = (&matter.comm, &hierarchy.branches);
    let is_simple = |label: u64| label != 0 && all[label as usize - 1].main == label;
    let (branches, simple) = (
        if comm.rank() == 0 { &all[..] } else { &[] },
        hierarchy
            .labels
            .iter()
            .map(|&label| if is_simple(label) { label } else { 0 }),
    );
    let mut halos = survey
        .of_members(
            matter,
            &Vec::from_iter(simple),
            &vec![Link::TOP; branches.len()],
        )?
        .halos;
    for (halo, branch) in halos
        .iter_mut()
        .zip(branches)
        .filter(|(halo, _)| is_simple(halo.id))
    {
        halo.peak_position = branch.peak_position;
    }
    overdensity::measure(matter, &mut halos)?;

    let (rims, mut children) = (rims(hierarchy, matter), vec![Vec::new(); halos.len()]);
    for (index, (branch, (members, rim))) in branches.iter().zip(rims).enumerate() {
        let Halo {
            center,
            velocity,
            dispersion,
            mass,
            ..
        } = halos[index];
        let mut whole = Bulk {
            mass,
            center,
            velocity,
            dispersion,
        };
        if !is_simple(branch.id) {
            whole = Bulk::of(
                &matter.space,
                branch.peak_position,
                children[index].iter().copied().chain([rim]),
            );
            halos[index] = Halo {
                id: branch.id,
                members,
                mass: rim.mass,
                bound_members: 0,
                bound_mass: f64::NAN,
                ..halos[branch.main as usize - 1]
            };
            whole.describe(&mut halos[index]);
        }
        if branch.parent != 0 {
            children[branch.parent as usize - 1].push(whole);
        }
    }
    Ok(halos)
}

/// On rank 0, the number and the bulk of each halo's own particles. Collective.
fn rims(hierarchy: &Hierarchy, matter: &Matter<'_>) -> Vec<(u64, Bulk)> {
    let (
        comm,
        Hierarchy {
            labels, branches, ..
        },
    ) = (&matter.comm, hierarchy);
    let owners = Offsets::gather(comm, if comm.rank() == 0 { branches.len() } else { 0 });
    let members = labels
        .iter()
        .enumerate()
        .filter_map(|(place, label)| Some((place, label.checked_sub(1)?)));
    let terms = |place: usize| {
        let member = matter.member(place, labels[place]);
        let ([x, y, z], [u, v, w]) = (
            matter.space.offset(
                branches[member.halo as usize - 1].peak_position,
                member.position,
            ),
            member.velocity,
        );
        let [mass, x, y, z, u, v, w, squares] =
            [1.0, x, y, z, u, v, w, norm_squared(member.velocity)].map(|term| member.mass * term);
        [1.0, mass, x, y, z, u, v, w, squares]
    };
    let bulk = |(sums, branch): ([f64; 9], &super::Branch)| {
        let (mass, velocity) = (sums[1], from_fn(|axis| sums[5 + axis] / sums[1]));
        let center = matter
            .space
            .moved(branch.peak_position, from_fn(|axis| sums[2 + axis] / mass));
        (
            sums[0] as u64,
            Bulk {
                mass,
                center,
                velocity,
                dispersion: (sums[8] / mass - norm_squared(velocity)).abs().sqrt(),
            },
        )
    };
    comm.sum_by_group(&owners, members, terms)
        .into_iter()
        .zip(branches)
        .map(bulk)
        .collect()
}
