//! Meshes of quadrilaterals or hexahedra from mesh generators, as the trees of a forest.

mod abaqus;
mod gmsh;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use octoforest::Connectivity;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::mapped::map;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Format {
    Abaqus,
    Gmsh,
}

impl Format {
    pub fn recognise(start: &[u8]) -> Option<Self> {
        let text = decode(start).to_ascii_lowercase();
        let begins_a_line =
            |word: &str| text.lines().any(|line| line.trim_start().starts_with(word));
        if begins_a_line("$meshformat") {
            return Some(Self::Gmsh);
        }
        ["*heading", "*node", "*part", "**"]
            .into_iter()
            .any(begins_a_line)
            .then_some(Self::Abaqus)
    }
}

/// Text in UTF-8, or with a byte-order mark also in UTF-16. Only comments and names are not ASCII.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(
            rest.as_chunks().0.iter().copied().map(unit),
        ))
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    };
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// What a parser has found, under the file's own numbers.
#[derive(Default)]
struct Found {
    nodes: Vec<(u64, [f64; 3])>,
    /// The corner nodes of the quadrilaterals and of the hexahedra, going round each face.
    elements: [Vec<Vec<u64>>; 2],
    /// The name of some other kind of surface element, and of volume element.
    others: [Option<String>; 2],
}

/// The hexahedra of a file, or if it has none its quadrilaterals.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct CoarseMesh {
    pub format: Format,
    pub dimension: usize,
    vertices: Vec<[f64; 3]>,
    trees: Vec<Vec<usize>>,
}

impl CoarseMesh {
    pub fn read(path: &Path, format: Format) -> Result<Self, Error> {
        let bytes = map(path)?;
        let found = match format {
            Format::Abaqus => abaqus::parse(&decode(&bytes)),
            Format::Gmsh => gmsh::parse(&bytes),
        };
        found
            .and_then(|found| Self::new(format, found))
            .map_err(|cause| Error::invalid(path, cause))
    }

    fn new(format: Format, found: Found) -> Result<Self, String> {
        let solid = usize::from(!found.elements[1].is_empty() || found.others[1].is_some());
        if let Some(other) = &found.others[solid] {
            return Err(format!(
                "it has elements of type {other}; mesh it with {} alone",
                ["quadrilaterals", "hexahedra"][solid]
            ));
        } else if found.elements[solid].is_empty() {
            return Err("it has no quadrilaterals and no hexahedra; is it cut short?".to_owned());
        }
        let mut places = HashMap::new();
        if let Some((id, _)) = found
            .nodes
            .iter()
            .zip(0..)
            .find_map(|(node, place)| places.insert(node.0, place).map(|_| node))
        {
            return Err(format!(
                "node {id} is defined twice; merge the parts into one mesh"
            ));
        }
        let place = |id: u64| {
            places
                .get(&id)
                .copied()
                .ok_or_else(|| format!("an element has the node {id}, which is not defined"))
        };
        let tree = |nodes: &Vec<u64>| {
            [0, 1, 3, 2, 4, 5, 7, 6][..nodes.len()]
                .iter()
                .map(|&corner| place(nodes[corner]))
                .collect()
        };
        // Gmsh 2 lists an element once for each physical group that it is in.
        let mut seen = HashSet::new();
        let elements = found.elements[solid]
            .iter()
            .filter(|&nodes| format != Format::Gmsh || seen.insert(nodes));
        Ok(Self {
            format,
            dimension: 2 + solid,
            trees: elements.map(tree).collect::<Result<_, _>>()?,
            vertices: found.nodes.iter().map(|node| node.1).collect(),
        })
    }

    pub fn facts(&self) -> Vec<(String, String)> {
        vec![("vertices".to_owned(), self.vertices.len().to_string())]
    }

    pub fn connectivity<const D: usize>(&self, path: &Path) -> Result<Connectivity<D>, Error> {
        let explain = |cause| {
            Error::invalid(
                path,
                format!("{cause} (trees are the file's elements, counted from 0)"),
            )
        };
        Connectivity::from_vertices(self.vertices.clone(), &self.trees).map_err(explain)
    }
}
