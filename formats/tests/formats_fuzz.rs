//! Feeds every reader seeded mutations of valid files. Each must answer without a panic, soon, and
//! within a memory bound. `PDIT_FUZZ_ROUNDS` makes the run longer.

// Counting allocations takes an allocator, and that trait is unsafe.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pdit_formats::{self as formats, Format, Names, Purpose, ReadOptions};
use pdit_model::Graph;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A small file may still declare a million isolated vertices, which cost this much.
const MEMORY_BOUND: isize = 64 << 20;
/// An input takes microseconds, so only a hang comes near this.
const PATIENCE: Duration = Duration::from_secs(300);

thread_local! {
    /// The bytes that this thread holds, and their peak.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

fn count(bytes: isize) {
    let (held, peak) = HELD.get();
    HELD.set((held + bytes, peak.max(held + bytes)));
}

// SAFETY: every call goes to the system allocator unchanged, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller upholds the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller upholds the contract of `dealloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn peak_of(work: impl FnOnce()) -> isize {
    HELD.set((0, 0));
    work();
    HELD.get().1
}

const TOKENS: &[&str] = &[
    "0",
    "1",
    "2",
    "-1",
    "011",
    "100",
    "111",
    "65535",
    "65536",
    "499999999",
    "1999999999",
    "4294967295",
    "4294967296",
    "9223372036854775807",
    "18446744073709551615",
    "99999999999999999999999",
    "1e99",
    "1e999",
    "nan",
    "0.5",
    "1,234",
    "\n",
    "\n\n",
    "\r",
    " ",
    "\t",
    ",",
    ";",
    "|",
    "\"",
    "'",
    "#",
    "%",
    "{",
    "}",
    "[",
    "]",
    "[]",
    "=",
    "-",
    ":",
    "é",
    "\u{a0}",
    "\u{feff}",
    "\u{2028}",
    "source",
    "target",
    "x",
    "e",
    "p",
    "(",
    "*",
    "^",
    "<=",
    "inf",
    "\\",
    "\nbounds\n",
];

fn mutate(seed: &[u8], random: &mut impl Rng) -> Vec<u8> {
    let mut bytes = seed.to_vec();
    for _ in 0..random.random_range(1..=4) {
        let start = random.random_range(0..=bytes.len());
        let run =
            |keeps: fn(&u8) -> bool| start + bytes[start..].iter().take_while(|b| keeps(b)).count();
        let (word, line) = (run(u8::is_ascii_alphanumeric), run(|&byte| byte != b'\n'));
        let token = TOKENS.choose(random).unwrap().as_bytes().to_vec();
        let (end, replacement) = match random.random_range(0..10) {
            0..=4 => (word, token),
            5 => (start, token),
            6 => (line, Vec::new()),
            7 => (start, bytes[start..bytes.len().min(line + 1)].to_vec()),
            8 => (bytes.len().min(start + 1), vec![random.random()]),
            _ => (bytes.len(), Vec::new()),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

/// Runs `read`, which tells whether it accepted its input, on mutations of `seeds`.
fn fuzz(seeds: Vec<Vec<u8>>, read: fn(&[u8], &mut Xoshiro256PlusPlus) -> bool) {
    let rounds = std::env::var("PDIT_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let current = Arc::new(Mutex::new(Vec::new()));
    let (input, (finished, progress)) = (current.clone(), mpsc::channel());
    let worker = std::thread::spawn(move || {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
        for seed in &seeds {
            let mut accepted = 0;
            for _ in 0..rounds {
                let bytes = mutate(seed, &mut random);
                input.lock().unwrap().clone_from(&bytes);
                let peak = peak_of(|| accepted += usize::from(read(&bytes, &mut random)));
                assert!(peak < MEMORY_BOUND, "{peak} bytes were held at once");
            }
            assert!(0 < accepted && accepted < rounds, "{accepted} of {rounds} were accepted");
            finished.send(()).unwrap();
        }
    });
    let culprit = || current.lock().unwrap().escape_ascii().to_string();
    loop {
        match progress.recv_timeout(PATIENCE * rounds.div_ceil(3000) as u32) {
            Ok(()) => {}
            Err(RecvTimeoutError::Timeout) => panic!("hung on \"{}\"", culprit()),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    assert!(worker.join().is_ok(), "failed on \"{}\"", culprit());
}

fn owned(seeds: &[&str]) -> Vec<Vec<u8>> {
    seeds.iter().map(|seed| seed.as_bytes().to_vec()).collect()
}

fn random_options(random: &mut impl Rng) -> ReadOptions {
    let mut pick = |choices: &[&'static str]| {
        random.random_bool(0.12).then(|| *choices.choose(random).unwrap())
    };
    ReadOptions {
        purpose: pick(&[""]).map_or(Purpose::Signed, |_| Purpose::Color),
        format: pick(Format::NAMES).map(|name| name.parse().unwrap()),
        edge_weights: pick(&["absolute", "ignore"]).map(|name| name.parse().unwrap()),
        repeats: pick(&["sum", "max"]).map(|name| name.parse().unwrap()),
        header: pick(&["true", "false"]).map(|name| name.parse().unwrap()),
        columns: pick(&["2,1", "1,2,4", "source,target"]).map(|name| name.parse().unwrap()),
        delimiter: pick(&["space", "tab", "comma"]).map(|name| name.parse().unwrap()),
        decimal: pick(&["point", "comma"]).map(|name| name.parse().unwrap()),
        encoding: pick(&["utf-8", "shift_jis"]).map(|name| name.parse().unwrap()),
    }
}

/// Whatever is accepted must be a proper graph.
fn read_graph(bytes: &[u8], random: &mut Xoshiro256PlusPlus) -> bool {
    let name = ["-", "-", "a.graph", "a.csv"].choose(random).unwrap();
    let Ok(file) = formats::parse_graph(name, bytes, &random_options(random)) else { return false };
    let (vertices, edges) = (file.graph.vertex_count(), file.graph.edges().collect::<Vec<_>>());
    assert!(vertices > 0 && file.names.count() == vertices);
    assert!(file.vertex_weights.iter().all(|weights| weights.len() == vertices));
    assert_eq!(file.graph, Graph::from_edges(vertices, &edges).unwrap());
    true
}

#[test]
fn graphs_with_a_header() {
    let seeds = [
        "% c\n4 3\n2\n1 3\n2 4\n3\n",
        "3 2 111 2\n1 1 2 2 5\n2 3 4 1 5 3 2.5\n3 5 6 2 2.5\n",
        "3 7 100\n1 2 2\n1 1 3\n2\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 -1.5\n2 1 2\n3 3 1\n",
        "%%MatrixMarket matrix array integer symmetric\n2 2\n1\n2\n0\n",
        "%%MatrixMarket matrix coordinate pattern general\n% 3 3 2\n1 2\n2 3\n",
        "c x\np edge 3 2\nn 1 4\ne 1 2\ne 2 3\n",
        "4 3\n1 2 1\n2 3 -1\n4 1 1\n",
        "0\n3 4\n1 111\n30 5 1 2 10\n10 6 2 2 30 4 0\n0 7 1 4 10\n",
        "0\n2 2\n0 000\n1 1\n1 0\n",
    ];
    fuzz(owned(&seeds), read_graph);
}

#[test]
fn edge_lists() {
    let mut seeds = owned(&[
        "# Nodes: 4 Edges: 4\n10\t20\n20\t10\n20\t20\n20\t30\n",
        "Title\n\nSource;Target;Weight\nZürich;\"a;b\";2,5\nLyon;Zürich;1.000,5\n",
        ",u,v,n\n0,#a,b,1\n1,b,#a,2\n",
        "a b {'weight': 2}\nb c {}\n",
        "1 2\n",
        "\"from\" \"to\"\n\"1\" 1 2\n\"2\" 2 3\n\"3\" 3 1\n",
        "id,node1,node2\n1,5,6\n2,6,7\n3,7,5\n",
        "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n",
        "0 1 2 3\n1 2\n2\n3\n",
        ",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\n",
        "0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n",
    ]);
    seeds.push("\u{feff}1 2\r\n2 3\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect());
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut zipped, "1 2\n2 3\n".repeat(50).as_bytes()).unwrap();
    seeds.push(zipped.finish().unwrap());
    for packed in [
        &include_bytes!("inputs/path.edges.xz")[..],
        include_bytes!("inputs/path.edges.bz2"),
        include_bytes!("inputs/path.edges.zst"),
    ] {
        seeds.push(packed.to_vec());
    }
    fuzz(seeds, read_graph);
}

#[test]
fn files_beside_a_graph() {
    let seeds = [
        "% c\n0\n-1\n1\n",
        "3\n1 0\n2 1\n3 0\n",
        "name,a,b\n1,4,5\n2,6,7\n3,8,9\n",
        "2\n3\n1 0.5 1\n2 2 3\n3 4 5\n",
        "team,name,weight,x,y,part\na,1,4,0,0,1\nb,2,6,0,1,1\nc,3,8,1,1,0\n",
        "0 = 0.5\n1-2 = 0.25\n",
    ];
    fuzz(owned(&seeds), |bytes, _| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::io::Write::write_all(&mut file.as_file(), bytes).unwrap();
        let (path, names, options) = (file.path(), Names::from_one(3), ReadOptions::default());
        let lengths = [
            formats::read_states(path, &names, &options).map(|all| all.len()),
            formats::read_fixed(path, &names, &options).map(|all| all.len()),
            formats::read_vertex_weights(path, &names, &options).map(|all| all[0].len()),
            formats::read_coordinates(path, &names, &options).map(|all| all.len()),
            formats::read_target_sizes(path, 3, &options).map(|all| all.len()),
        ];
        assert!(lengths.iter().flatten().all(|&length| length == 3));
        lengths.iter().any(Result::is_ok)
    });
}

#[test]
fn problems() {
    const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/");
    let example = |name| std::fs::read(Path::new(EXAMPLES).join(name)).unwrap();
    let seeds = ["portfolio.toml", "knapsack.toml", "channels.toml", "placement.toml"].map(example);
    fuzz(seeds.into(), |bytes, _| {
        let file = formats::parse_problem(&format!("{EXAMPLES}mutant.toml"), bytes);
        file.is_ok_and(|file| file.objective(&vec![0; file.variables.count()]).is_finite())
    });
}

#[test]
fn models() {
    let seeds = [
        include_str!("../../examples/workshop.lp"),
        "min\n s + t - 2 n + [ x ^ 2 ] / 2\nst\n 3 x + s - t = 2\n 1 <= x + n <= 4\nbounds\n -1 <= x <= 2\ngen\n x n\nend\n",
        "c x\np qubo 0 3 2 1\n0 0 -1\n2 2 0.5\n0 1 3\n",
        "min\n z + u\nst\n 1.5 a - z <= 0\n 2.7182818 b - z <= 0\n a + b = 1\n u - v >= 1\n v + 3 a - u >= -2\nbounds\n u <= 4\nbin\n a b\nend\n",
        "NAME\nROWS\n N o\n L r\nCOLUMNS\n m 'MARKER' 'INTORG'\n x o 1 r 0.3333333333\n y r -1e12\nRHS\n s r 1\nRANGES\n s r 2\nBOUNDS\n UP s x 5\nQUADOBJ\n x y 2\nENDATA\n",
        "p wcnf 3 3 9\n9 1 -2 0\n2 3 0\n1 -1 -3 0\n",
    ];
    fuzz(
        owned(&["n 3 2 3 9\n2 2 1\n-2 0 1 0 1\n0 1 9\n2 1 0 0 -1\n3 0 1 2 1 1\n1 1 0 0\n"]),
        |bytes, _| {
            let file = formats::parse_problem("a.wcsp", bytes);
            file.is_ok_and(|file| file.objective(&vec![0; file.variables.count()]).is_finite())
        },
    );
    fuzz(owned(&seeds), |bytes, random| {
        let name = ["-", "a.lp", "a.qubo", "a.mps", "a.wcnf"].choose(random).unwrap();
        let Ok(file) = formats::parse_problem(name, bytes) else { return false };
        let (encoded, states) =
            (file.encoded.as_ref().unwrap(), vec![1; file.problem.vertex_count()]);
        let values = encoded.values(&states);
        assert!(
            encoded.states(&values).len() == states.len() && file.objective(&states).is_finite()
        );
        true
    });
    fuzz(owned(&["# Objective value = 1\ntables 1\noffcut 0.5\n"]), |bytes, _| {
        let model = formats::parse_problem("-", include_bytes!("../../examples/workshop.lp"));
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        model
            .unwrap()
            .encoded
            .unwrap()
            .model
            .read_values(file.path())
            .is_ok_and(|read| read.0.len() == 4)
    });
}

#[test]
fn a_header_alone_allocates_nothing_for_its_claim() {
    for text in [
        "4000000000 1\n2\n1\n",
        "400000000 1\n1 2 1\n",
        "1000000 1999999999 011 1024\n1\n",
        "p edge 1000000 1999999999\ne 1 2\n",
        "%%MatrixMarket matrix array real general\n1000000 1000000\n1\n",
        "0\n1000000 3999999998\n0 111\n1 1 3999999998 1 1\n",
    ] {
        let refuse = || {
            drop(formats::parse_graph("-", text.as_bytes(), &ReadOptions::default()).unwrap_err())
        };
        assert!((1..1 << 20).contains(&peak_of(refuse)), "{text:?}");
    }
}

#[test]
fn memory_is_linear_in_the_file() {
    let edges = 100_000;
    let path = |line: fn(usize) -> String| (1..=edges).map(line).collect::<String>();
    let rows = path(|v| if v == 1 { "2\n".into() } else { format!("{} {}\n", v - 1, v + 1) });
    for text in [
        format!("{} {edges}\n{rows}{edges}\n", edges + 1),
        path(|v| format!("{v} {} 0.5\n", v + 1)),
        path(|v| format!("v{v},v{}\n", v + 1)),
    ] {
        let read =
            || drop(formats::parse_graph("-", text.as_bytes(), &ReadOptions::default()).unwrap());
        assert!(peak_of(read) < 20 * text.len() as isize, "{}", &text[..20]);
    }
}
