//! VTK's XML files for unstructured grids, which ParaView and VisIt open.
//!
//! ```
//! use octoforest::{Comm, Connectivity, Forest};
//! use octoforest_formats::vtk;
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("strip.vtu");
//!
//! let forest = Forest::<2>::uniform(&Comm::solo(), Connectivity::moebius(), 3)?;
//! let area: Vec<f64> = forest.leaves().map(|leaf| leaf.volume()).collect();
//! vtk::Writer::new(&forest).field("area", &area).save(&path)?;
//! # Ok::<(), octoforest::RunError>(())
//! ```

use std::path::Path;

use bytemuck::{bytes_of, cast_slice};
use octoforest::transfer::{SharedFile, StagedFile};
use octoforest::{Comm, Forest, Key, Leaf, Stored};

use crate::Error;
use crate::stream::append_per_leaf;

const QUAD: u8 = 9;
const HEXAHEDRON: u8 = 12;
/// VTK goes round each face.
const CORNER_ORDER: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

/// Takes a leaf and its number within the file.
type Record<'a, const D: usize, K> = Box<dyn Fn(Leaf<'_, D, K>, u64, &mut Vec<u8>) + 'a>;

struct Array<'a, const D: usize, K: Key> {
    name: String,
    type_name: &'static str,
    components: usize,
    bytes_per_leaf: usize,
    record: Record<'a, D, K>,
}

/// VTK's name and the size of a number type.
fn number_type(name: &str) -> Option<(&'static str, usize)> {
    Some(match name {
        "f32" => ("Float32", 4),
        "f64" => ("Float64", 8),
        "i8" => ("Int8", 1),
        "i16" => ("Int16", 2),
        "i32" => ("Int32", 4),
        "i64" => ("Int64", 8),
        "u8" => ("UInt8", 1),
        "u16" => ("UInt16", 2),
        "u32" => ("UInt32", 4),
        "u64" => ("UInt64", 8),
        _ => return None,
    })
}

fn escape(text: &str) -> String {
    let safe = |c: char| match c {
        '&' | '<' | '>' | '"' => format!("&#{};", u32::from(c)),
        _ if c.is_control() => " ".to_owned(),
        _ => c.to_string(),
    };
    text.chars().map(safe).collect()
}

impl<'a, const D: usize, K: Key> Array<'a, D, K> {
    /// `count` items for each leaf, which `item` gives by number. `None` unless they are numbers.
    fn new<T: Stored>(
        name: &str,
        count: usize,
        item: impl Fn(Leaf<'_, D, K>, u64, usize) -> T + 'a,
    ) -> Option<Self> {
        let (type_name, size) = number_type(T::TYPE)?;
        Some(Self {
            name: name.to_owned(),
            type_name,
            components: size_of::<T>() / size,
            bytes_per_leaf: count * size_of::<T>(),
            record: Box::new(move |leaf, number, bytes| {
                (0..count).for_each(|k| bytes.extend(bytes_of(&item(leaf, number, k))))
            }),
        })
    }

    fn attributes(&self) -> String {
        format!(
            r#"type="{}" Name="{}" NumberOfComponents="{}""#,
            self.type_name,
            escape(&self.name),
            self.components
        )
    }
}

/// Writes the leaves as quadrilaterals or hexahedra, with their level and tree, and any fields.
#[must_use = "nothing is written until `save`"]
pub struct Writer<'a, const D: usize, K: Key = u64> {
    forest: &'a Forest<D, K>,
    /// The points, three arrays that make the cells, and then the cell data.
    arrays: Vec<Array<'a, D, K>>,
    first_mistake: Option<String>,
}

const CELL_DATA: usize = 4;

impl<'a, const D: usize, K: Key> Writer<'a, D, K> {
    /// Without fields.
    pub fn new(forest: &'a Forest<D, K>) -> Self {
        let arrays = [
            Array::new("points", 1 << D, |leaf, _, k| leaf.corner(CORNER_ORDER[k])),
            Array::new("connectivity", 1 << D, |_, number, k| {
                (number << D) as i64 + k as i64
            }),
            Array::new("offsets", 1, |_, number, _| ((number + 1) << D) as i64),
            Array::new("types", 1, |_, _, _| if D == 2 { QUAD } else { HEXAHEDRON }),
            Array::new("level", 1, |leaf, _, _| leaf.level()),
            Array::new("tree", 1, |leaf, _, _| leaf.tree() as i32),
        ];
        Self {
            forest,
            arrays: arrays.into_iter().flatten().collect(),
            first_mistake: None,
        }
    }

    /// Adds a number, or an array of numbers, for each local leaf. It replaces an earlier field
    /// of the same name. All ranks must add the same fields.
    pub fn field<T: Stored>(mut self, name: &str, values: &'a [T]) -> Self {
        let (entries, leaves) = (values.len(), self.forest.len());
        match Array::new(name, 1, move |leaf, _, _| values[leaf.index()]) {
            Some(array) if entries == leaves => {
                self.arrays
                    .extract_if(CELL_DATA.., |old| old.name == name)
                    .for_each(drop);
                self.arrays.push(array);
            }
            Some(_) => drop(self.first_mistake.get_or_insert(format!(
                "`{name}` has {entries} entries for {leaves} leaves"
            ))),
            None => drop(
                self.first_mistake
                    .get_or_insert(format!("`{name}` holds {}, and VTK takes numbers", T::TYPE)),
            ),
        }
        self
    }

    /// Writes one `.vtu` from all ranks together, with the same bytes on any ranks. If the name
    /// ends in `.pvtu`, each rank that has leaves writes a piece `NAME_RANK.vtu` beside it, and
    /// the field `rank` is added. Collective.
    ///
    /// # Errors
    /// If a field has the wrong length or type, or a file cannot be written.
    pub fn save(mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, comm) = (path.as_ref(), self.forest.comm());
        comm.agree(self.first_mistake.take().map_or(Ok(()), Err))
            .map_err(|cause| Error::unsuitable(path, cause))?;
        if !path
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("pvtu"))
        {
            return Ok(self
                .stage_piece(
                    comm,
                    path,
                    self.forest.global_range().start,
                    self.forest.global_len(),
                )?
                .commit()?);
        }
        let rank = comm.rank() as i32;
        let has_rank = self.arrays[CELL_DATA..]
            .iter()
            .any(|array| array.name == "rank");
        self.arrays
            .extend(Array::new("rank", 1, move |_, _, _| rank).filter(|_| !has_rank));
        let piece_name = |rank: usize| {
            format!(
                "{}_{rank:04}.vtu",
                path.file_stem().unwrap_or_default().display()
            )
        };
        let mut index = SharedFile::create(comm, path)?;
        let pieces = (0..comm.size()).filter(|&rank| self.forest.offsets().count(rank) > 0);
        index.append_once(self.index(pieces.map(piece_name)).as_bytes());
        let index = index.stage()?;
        let stage = || {
            self.stage_piece(
                &Comm::solo(),
                &path.with_file_name(piece_name(comm.rank())),
                0,
                self.forest.len() as u64,
            )
        };
        let piece = comm.agree((!self.forest.is_empty()).then(stage).transpose())?;
        comm.agree(piece.map_or(Ok(()), StagedFile::commit))?;
        Ok(index.commit()?)
    }

    /// A file of `cells` cells by the ranks of `comm`, in which ours count from `first`.
    fn stage_piece(
        &self,
        comm: &Comm,
        path: &Path,
        first: u64,
        cells: u64,
    ) -> Result<StagedFile, Error> {
        let mut offset = 0;
        let describe = |array: &Array<'_, D, K>| {
            let start = offset;
            offset += 8 + cells * array.bytes_per_leaf as u64;
            format!(
                "<DataArray {} format=\"appended\" offset=\"{start}\"/>\n",
                array.attributes()
            )
        };
        let tags: Vec<String> = self.arrays.iter().map(describe).collect();
        let head = format!(
            "{}<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">\n<Points>\n{}</Points>\n<Cells>\n{}</Cells>\n\
             <CellData>\n{}</CellData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_",
            opening("UnstructuredGrid"),
            cells << D,
            tags[0],
            tags[1..CELL_DATA].concat(),
            tags[CELL_DATA..].concat(),
        );
        let mut file = SharedFile::create(comm, path)?;
        file.append_once(head.as_bytes());
        for array in &self.arrays {
            file.append_once(cast_slice(&[cells * array.bytes_per_leaf as u64]));
            append_per_leaf(
                &mut file,
                self.forest,
                array.bytes_per_leaf,
                |leaf, bytes| (array.record)(leaf, first + leaf.index() as u64, bytes),
            );
        }
        file.append_once(b"\n</AppendedData>\n</VTKFile>\n");
        Ok(file.stage()?)
    }

    fn index(&self, pieces: impl Iterator<Item = String>) -> String {
        let tags = |arrays: &[Array<'_, D, K>]| {
            String::from_iter(
                arrays
                    .iter()
                    .map(|array| format!("<PDataArray {}/>\n", array.attributes())),
            )
        };
        format!(
            "{}<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n{}</PPoints>\n<PCellData>\n{}</PCellData>\n{}</PUnstructuredGrid>\n</VTKFile>\n",
            opening("PUnstructuredGrid"),
            tags(&self.arrays[..1]),
            tags(&self.arrays[CELL_DATA..]),
            String::from_iter(
                pieces.map(|name| format!("<Piece Source=\"{}\"/>\n", escape(&name)))
            ),
        )
    }
}

fn opening(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n"
    )
}

impl<const D: usize, K: Key> std::fmt::Debug for Writer<'_, D, K> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list()
            .entries(self.arrays[CELL_DATA..].iter().map(|array| &array.name))
            .finish()
    }
}
