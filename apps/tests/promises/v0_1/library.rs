//! The main calls of every crate.

use octoforest::bytemuck::{Pod, Zeroable};
use octoforest::transfer::{Route, SharedFile};
use octoforest::{Brick, Cell, Comm, Connectivity, Constraints, Error, Forest, NeighborWalk, PartitionOptions, Ranks, RunError, Stored, Touch};
use octoforest_formats::{Input, ReadOptions, npy, p4est, vtk};
use octoforest_halos::{Fof, Gravity, IsoDen, Matter, Survey};
use octoforest_particles::{Body, Cloud, Limits, Particle, Particles, Scheme};
use octoforest_phew::Phew;
use octoforest_search::{Ball, Locator, Search, route_shapes};

const RANKS: Ranks = Ranks::Threads(3);

#[test]
fn messages() -> Result<(), RunError> {
    let folder = tempfile::tempdir()?;
    Comm::run(RANKS, |comm| {
        let (rank, next, last) = (comm.rank(), (comm.rank() + 1) % comm.size(), (comm.rank() + 2) % 3);
        assert_eq!(comm.with_branching(&[2]).notify([(next, 7u8)]), [(last, 7)]);
        assert_eq!(comm.sparse_exchange([(next, vec![1.5])]), [(last, vec![1.5])]);
        assert_eq!(Route::new(comm, [(0, next)]).forward(&[rank]), [last]);
        assert_eq!(comm.all_gather(&comm.broadcast(1, vec![rank])), [1; 3]);
        assert_eq!((comm.all_reduce(rank, usize::max), comm.total(2), comm.any(rank == 1)), (2, 6, true));
        assert_eq!(comm.agree(if rank == 1 { Err(5) } else { Ok(()) }), Err(5));
        let mut file = SharedFile::create(comm, folder.path().join("file"))?;
        file.append(&[rank as u8]);
        Ok(file.commit()?)
    })?;
    assert_eq!(std::fs::read(folder.path().join("file"))?, [0, 1, 2]);
    Ok(())
}

#[test]
fn meshes() -> Result<(), RunError> {
    Comm::run(RANKS, |comm| {
        let mut forest = Forest::<2>::uniform(comm, Connectivity::unit(), 1)?;
        let mut rho = vec![2.0; forest.len()];
        rho = forest.refine(|leaf| leaf.cell().child_number() == 0)?.inject(&rho);
        rho = forest.balance(Touch::Corner).carry_with(&rho, |_, &value, _| value);
        let weights = vec![1; forest.len()];
        rho = forest.partition_with(PartitionOptions::weighted(&weights).keep_families()).carry(&rho);
        assert_eq!((forest.leaves_per_tree(), forest.global_levels()), (vec![7], 1..=2));

        let ghosts = forest.ghosts(Touch::Corner);
        assert_eq!(ghosts.begin_exchange(&forest, &rho)?.end(), vec![2.0; ghosts.len()]);
        let mut sides = 0;
        forest.for_each_face(&ghosts, |face| sides += face.sides().flat_map(|side| side.leaves()).filter_map(|leaf| leaf.local()).count())?;
        assert_eq!(sides, 4 * forest.len());
        let table = forest.neighbor_table(&ghosts)?;
        let neighbors = (0..forest.len()).map(|leaf| table.around(&forest, leaf).map(|all| all.len() as u64));
        assert_eq!(comm.total(neighbors.sum::<Result<u64, _>>()?), 28);
        assert_eq!(NeighborWalk::new(&forest, &ghosts)?.local_members().len(), forest.len());

        let (nodes, constraints) = (forest.nodes(&ghosts, 1)?, Constraints::gauss_lobatto(1));
        let mut load = vec![0.0; nodes.len()];
        for element in nodes.elements(&forest)? {
            let mut parts = [0.25; 4];
            constraints.distribute(element.hanging(), &mut parts);
            element.nodes().iter().zip(parts).for_each(|(&node, part)| load[node as usize] += part);
        }
        nodes.sum(&mut load);
        assert_eq!((nodes.global_len(), comm.sum(load[..nodes.owned_len()].to_vec())), (12, 7.0));

        rho = forest.coarsen(|leaf| leaf.level() == 2).average(&rho);
        assert_eq!(comm.sum(forest.leaves().map(|leaf| rho[leaf.index()] * leaf.volume())), 2.0);
        assert!(matches!(ghosts.exchange(&forest, &rho), Err(Error::Stale(_))));
        assert_eq!(forest.begin_sparse().end()?.global_len(), 4);
        let root = Vec::from_iter((comm.rank() == 2).then(|| (0, Cell::<3>::root())));
        assert_eq!(Forest::from_leaves(comm, Connectivity::unit(), &root)?.0.global_len(), 1);
        Ok(())
    })
}

#[test]
fn clumps_searches_and_files() -> Result<(), RunError> {
    let folder = tempfile::tempdir()?;
    Comm::run(RANKS, |comm| {
        let forest = Forest::<2>::uniform(comm, Connectivity::periodic(), 4)?;
        let wave = |x: f64| (std::f64::consts::TAU * x).sin();
        let rho = Vec::from_iter(forest.leaves().map(|leaf| (4.0 * wave(leaf.center()[0]) * wave(leaf.center()[1])).exp()));
        let phew = Phew::above(2.0).relevance(3.0).saddle(10.0).min_cells(2);
        let found = phew.watershed(&forest, &rho)?.merge(&phew)?;
        assert_eq!(found.clumps(), phew.run(&forest, &rho)?.clumps());
        assert_eq!((found.global_clump_count(), found.global_halo_count()), (2, 2));
        assert!(found.clumps().iter().all(|clump| clump.halo == clump.id && clump.mass > 0.0 && clump.size() > 0.0));

        let labels = found.labels();
        let sampled = Locator::new(forest.connectivity()).sample(&forest, &[[0.25; 2], [0.75; 2]], |leaf, _| labels[leaf.index()]);
        assert_eq!(sampled, [Some(1), Some(2)]);
        let (balls, mut hits) = ([Ball { center: [0.0; 2], radius: 0.01 }], 0);
        Search::local(&forest).run_shapes(&balls, |_, _| hits += 1);
        assert_eq!((comm.total(hits), route_shapes(&forest, &balls).forward(&balls).len()), (4, 3));

        let path = |name: &str| folder.path().join(name);
        vtk::Writer::new(&forest).field("labels", &labels).save(path("a.vtu"))?;
        p4est::Writer::new(&forest).save(path("a.p4est"))?;
        assert_eq!(p4est::File::open(comm, path("a.p4est"))?.read::<2, u64>()?.forest.cells(), forest.cells());
        forest.checkpoint().array("rho", &rho).save(path("a.forest"))?;
        let field = Input::open(comm, path("a.forest"))?.read::<2, u64>(&ReadOptions::new().field("rho"))?;
        assert_eq!(field.values.into_f64(), rho);
        npy::stage_rows(comm, path("a.npy"), 2, |row| [row as f64; 3])?.commit()?;
        assert_eq!(Input::open(comm, path("a.npy"))?.particles()?.read()?.positions, [[0.0; 3], [1.0; 3]]);
        Ok(())
    })
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[bytemuck(crate = "octoforest::bytemuck")]
#[repr(C)]
struct Grain([f64; 2], f64);

impl Stored for Grain {
    const TYPE: &'static str = "Grain";
}

impl Particle<2> for Grain {
    fn position(&self) -> [f64; 2] {
        self.0
    }

    fn set_position(&mut self, position: [f64; 2]) {
        self.0 = position;
    }
}

#[test]
fn particles() -> Result<(), RunError> {
    let folder = tempfile::tempdir()?;
    Comm::run(RANKS, |comm| {
        let (position, limits) = ([0.25 * (1 + comm.rank()) as f64, 0.5], Limits::new(1, 2..=2));
        let (grains, lost) = Particles::<2, _>::fit(comm, Connectivity::periodic(), vec![Grain(position, 2.0)], &limits)?;
        assert_eq!((comm.sum(grains.deposit(|grain| grain.1)?), lost.outside), (96.0, 0));
        grains.checkpoint("grains").save(folder.path().join("a.forest"))?;

        let mut bodies = grains.map(|grain| Body::new(grain.0, [0.0; 2], ()));
        for stage in Scheme::Heun2.stages(0.0, 0.5) {
            assert_eq!(bodies.advance(stage, |_, _| [0.0, 1.0]).outside, 0);
            bodies.adapt(&limits)?;
        }
        assert_eq!(comm.sum(bodies.as_slice().iter().map(|body| body.position()[1])), 1.875);

        let mut cloud = Cloud::new(comm, Connectivity::unit(), &[position])?;
        cloud.nearest(1)?.for_each(1, |_, nearest| assert_eq!(nearest[0].square, 0.0625));
        Ok(())
    })
}

#[test]
fn halos() -> Result<(), RunError> {
    Comm::run(RANKS, |comm| {
        let knot = |n: f64| [n, 2.1 * n, 3.7 * n].map(|angle| 0.2 + 0.3 * comm.rank() as f64 + 1e-6 * n * n * angle.sin());
        let (positions, masses, velocities) = (Vec::from_iter((0..100).map(f64::from).map(knot)), [1.0; 100], [[0.0; 3]; 100]);
        let matter = Matter::new(comm, Brick::trees([1; 3]).periodic([true; 3]), &positions, &masses)?.with_velocities(&velocities)?;
        let groups = Fof::relative(0.2).min_members(20).run(&matter)?;
        assert_eq!(groups.labels(), [1 + comm.rank() as u64; 100]);
        let found = Survey::new().unbind(Gravity::new(1.0).softening(1e-4)).run(&matter, groups.labels(), &groups.links())?;
        assert_eq!(comm.sum(found.halos.iter().map(|halo| halo.bound_mass)), 300.0);
        let hierarchy = IsoDen::new().kernel(24).links(12).significance(3.0).run(&matter)?;
        assert_eq!((hierarchy.branches().len(), hierarchy.densities().len()), (3, 100));
        Ok(())
    })
}
