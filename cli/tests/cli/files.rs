//! Files as other tools write them: each is read rightly or refused, and none is ever lost.

use std::fs::File;
use std::process::Command;

use serde_json::json;

use crate::sandbox::{Finished, Sandbox};

fn files() -> Sandbox {
    Sandbox::with_files_of("cli/tests/files")
}

#[test]
fn each_table_is_the_graph_that_it_means() {
    let sandbox = files();
    for (file, vertices, edges, cut) in [
        ("pandas-default-headings.csv", 4, 4, 6),
        ("edge-id-first.csv", 4, 4, 2),
        ("adjacency-bare.csv", 6, 7, 1),
        ("adjacency-3x3.csv --format matrix", 3, 3, 5),
        ("r-write-table.txt", 6, 7, 1),
        ("out.konect-timestamps", 6, 7, 1),
        ("networkx.adjlist", 6, 7, 3),
        ("networkx-tuples.edgelist", 6, 7, 3),
        ("size-line-commented.mtx", 6, 7, 1),
    ] {
        let report = sandbox.json(&format!("partition {file} -k 2"));
        let found = ["vertices", "edges", "cut"].map(|key| report[key].clone());
        assert_eq!(found, [vertices, edges, cut].map(|count| json!(count)), "{file}");
    }
    for (file, warning) in [
        ("size-line-commented.mtx", "comment on line 2"),
        ("accent-two-forms.csv", "and `Zoé` are read as different vertices"),
    ] {
        sandbox.run(&format!("partition {file} -k 2")).with_status(0).saying(&["warning", warning]);
    }
}

#[test]
fn what_is_no_graph_or_could_be_two_is_refused() {
    let sandbox = files();
    sandbox.refuses("partition adjacency-3x3.csv -k 2", &["--format matrix", "--format edges"]);
    sandbox.refuses("partition weighted.hgr -k 2", &["hypergraphs"]);
    sandbox.refuses("color binary.col.b -k 3", &["binary DIMACS"]);
    for (name, copy) in [("qbsolv.qubo", "q.txt"), ("model.lp", "m.txt"), ("ring.toml", "r.txt")] {
        sandbox.write(copy, sandbox.read(name));
        sandbox.refuses(&format!("maxcut {name}"), &["`pdit solve`"]);
        sandbox.refuses(&format!("maxcut {copy}"), &["`pdit solve`"]);
    }
    sandbox.write("nets.txt", sandbox.read("weighted.hgr"));
    sandbox.refuses("partition nets.txt -k 2", &["hypergraphs", "--format edges"]);
    let config = "partition grid:4x4 -k 2 --config no-break-space.toml";
    sandbox.refuses(config, &["line 2", "no-break space (U+00A0)"]);
}

#[test]
fn vertex_weights_are_found_by_their_heading() {
    let sandbox = files();
    let weights =
        |file| format!("partition people.csv -k 2 --imbalance 10 --vertex-weights {file}");
    let report = sandbox.json(&weights("weights-extra-column.csv"));
    assert_eq!(report["all_part_weights"], json!([[4, 4]]));
    sandbox.refuses(&weights("weights-thousands.csv"), &["line 2", "--decimal"]);
    let report = sandbox.json(&weights("weights-thousands.csv --decimal point"));
    assert_eq!(report["part_weights"], json!([2000, 2000]));
}

#[test]
fn very_many_states_get_an_answer_or_a_refusal() {
    let finished = files().run("solve many-states.toml --backend sim");
    finished.with_status(2).saying(&["states"]);
    assert_eq!(files().json("solve many-states.toml --sweeps 1 --replicas 1")["feasible"], true);
}

#[test]
fn no_output_replaces_a_file_that_was_read() {
    let sandbox = files();
    sandbox.write("run.toml", "seed = 3\n");
    sandbox.write("parts", "0\n1\n0\n1\n");
    std::os::unix::fs::symlink("ring.edges", sandbox.path("soft")).unwrap();
    std::os::unix::fs::symlink("later", sandbox.path("dangling")).unwrap();
    std::fs::hard_link(sandbox.path("ring.edges"), sandbox.path("hard")).unwrap();
    let contents = || ["ring.edges", "run.toml", "parts"].map(|name| sandbox.read(name));
    let before = contents();
    for arguments in [
        "solve ring.toml -o ring.edges",
        "solve ring.toml --table soft",
        "solve ring.toml --trace hard",
        "maxcut hard --plot ring.edges",
        "maxcut ring.edges --config run.toml -o run.toml",
        "maxcut ring.edges --config run.toml --save-config ./run.toml",
        "maxcut ring.edges --start parts --trace parts",
        "maxcut ring.edges --fixed parts -o parts",
    ] {
        sandbox.refuses(arguments, &["also an input"]);
    }
    sandbox.refuses("maxcut ring.edges -o later --table dangling", &["another output"]);
    let run = |command: &mut Command| Finished::from(command.output().unwrap()).with_status(2);
    let graph = File::open(sandbox.path("ring.edges")).unwrap();
    run(sandbox.command("maxcut - -o soft").stdin(graph)).saying(&["standard input"]);
    let report = File::create(sandbox.path("report")).unwrap();
    run(sandbox.command("maxcut ring.edges -o report").stdout(report)).saying(&["standard output"]);
    assert_eq!(contents(), before);

    sandbox.json("generate ring.edges -k 2 -o design");
    let again = "generate ring.edges -k 2 -o design --config design/settings.toml";
    sandbox.refuses(again, &["settings.toml", "also an input"]);
}

#[test]
fn what_cannot_fit_the_memory_is_refused_with_both_figures() {
    let sandbox = Sandbox::new();
    let head = "version = 1\ngoal = 'minimise'\n";
    sandbox.write("array.toml", format!("{head}[qubo]\nlinear = [{}]", "1,".repeat(5_000_000)));
    sandbox.write(
        "wide.toml",
        format!("{head}variables = 99999\nstates = 999\n[fields]\n0 = {{ 0 = 1 }}"),
    );
    sandbox.write("parts", "0\n");
    for arguments in [
        "partition grid:10000x10000 -k 2",
        "generate grid:3000x3000 -k 2 -o design",
        "evaluate grid:10000x10000 parts",
        "solve array.toml",
        "solve wide.toml",
    ] {
        let mut capped = Command::new("sh");
        capped.args(["-c", "ulimit -v 600000 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_pdit")]);
        let output = capped.args(arguments.split(' ')).current_dir(sandbox.path("")).output();
        Finished::from(output.unwrap()).with_status(2).saying(&[
            "needs about",
            "MB is left",
            "ulimit -v",
        ]);
    }
}

#[test]
fn huge_numbers_are_printed_short() {
    let finished = Sandbox::new().run("partition grid:4x4 -k 2 --imbalance=-1e300").with_status(2);
    assert!(finished.saying(&["-1e300"]).stderr.len() < 200);
}
