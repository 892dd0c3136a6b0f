//! Orders of elimination that limit fill.

// Not through feral-amd, which reads a clock that WebAssembly lacks.
use feral_ordering_core::{
    CscPattern,
    quotient_graph::{MinDegree, WorkspaceOptions, order},
};

use super::Edge;
use crate::algebra::Compressed;

/// The nodes in order, with the multiplications that a factorisation takes in that order.
pub struct Order {
    pub nodes: Vec<u32>,
    pub work: f64,
}

/// Each node's neighbours, once each and in increasing order.
pub type Graph = Compressed<u32>;

pub fn graph(size: usize, edges: &[Edge]) -> Graph {
    let both_ways = |&(a, b): &Edge| [(a as usize, b), (b as usize, a)];
    let repeated = Compressed::grouped(size, edges.iter().flat_map(both_ways));
    tidied(size, |node, visit| {
        repeated[node].iter().copied().for_each(visit)
    })
}

/// The graph in which `neighbours` visits each node's neighbours, in any order and with repeats.
fn tidied(size: usize, neighbours: impl Fn(usize, &mut dyn FnMut(u32))) -> Graph {
    let (mut unsorted, mut seen_by) = (Graph::default(), vec![usize::MAX; size]);
    let mut list = Vec::new();
    for node in 0..size {
        seen_by[node] = node;
        neighbours(node, &mut |other| {
            if std::mem::replace(&mut seen_by[other as usize], node) != node {
                list.push(other);
            }
        });
        unsorted.push(list.drain(..));
    }
    // The graph is symmetric, so its transpose is itself, sorted.
    let swapped = |(node, other): (usize, u32)| (other as usize, node as u32);
    Graph::grouped(size, unsorted.pairs().map(swapped))
}

/// Approximate minimum degree (Amestoy, Davis and Duff, 1996).
pub fn minimum_degree(graph: &Graph) -> Order {
    let size = graph.len();
    let starts: Vec<i32> = graph.starts().iter().map(|&k| k as i32).collect();
    let neighbours: Vec<i32> = graph.items().iter().map(|&node| node as i32).collect();
    let ordered = CscPattern::new(size, &starts, &neighbours)
        .and_then(|pattern| order::<MinDegree>(&pattern, &WorkspaceOptions::default(), true).ok());
    match ordered {
        Some((nodes, counts)) => Order {
            nodes: nodes.into_iter().map(|node| node as u32).collect(),
            work: counts.flops.nms_ldl,
        },
        None => Order {
            nodes: (0..size as u32).collect(),
            work: f64::INFINITY,
        },
    }
}

/// The nodes marked `first`, no two of which may be neighbours, and then the rest by minimum
/// degree. Where the first are a program's variables, this forms the normal equations.
pub fn leading_with(graph: &Graph, first: &[bool]) -> Order {
    let (mut nodes, rest): (Vec<u32>, Vec<u32>) =
        (0..graph.len() as u32).partition(|&node| first[node as usize]);
    let mut place = vec![0; graph.len()];
    (0..)
        .zip(&rest)
        .for_each(|(k, &node)| place[node as usize] = k);
    let remaining = tidied(rest.len(), |k, visit| {
        for other in &graph[rest[k] as usize] {
            let reached = match first[*other as usize] {
                true => &graph[*other as usize],
                false => std::slice::from_ref(other),
            };
            reached.iter().for_each(|&node| visit(place[node as usize]));
        }
    });
    let cliques = nodes.iter().map(|&node| graph[node as usize].len().pow(2));
    let later = minimum_degree(&remaining);
    let work = later.work + 0.5 * cliques.sum::<usize>() as f64;
    nodes.extend(later.nodes.iter().map(|&k| rest[k as usize]));
    Order { nodes, work }
}
