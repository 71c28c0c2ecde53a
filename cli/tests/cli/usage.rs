//! Wrong arguments are refused by name, and cost nothing.

use crate::sandbox::Sandbox;

#[test]
fn a_value_out_of_range_is_named() {
    let sandbox = Sandbox::new();
    for (flags, word) in [
        ("", "-k"),
        ("-k 0", "k = 0"),
        ("-k 2 --imbalance -1", "the imbalance must be"),
        ("-k 2 --imbalance nan", "imbalance"),
        ("-k 2 --replicas 0", "replica"),
        ("-k 2 --replicas 18446744073709551615", "replica"),
        ("-k 2 --threads 0", "--threads"),
        ("-k 2 --time-limit 0", "--time-limit"),
        ("-k 2 --time-limit inf", "--time-limit"),
        ("-k 2 --time-limit 1 --sweeps 5", "--sweeps"),
        ("-k 2 --alpha 2", "alpha"),
        ("-k 2 --lambda 1/0", "lambda"),
        ("-k 2 --lambda 1,2", "lambda"),
        ("-k 2 --start-temperature 0", "temperature"),
        ("-k 2 --steps 2000", "steps"),
        ("-k 2 --levels 0", "levels"),
        ("-k 2 --beta-format Q9.9", "Q9.9"),
        ("-k 2 --shares 1,2,3", "target sizes"),
    ] {
        sandbox.refuses(&format!("partition grid:4x4 -o out {flags}"), &[word]);
    }
}

#[test]
fn no_option_is_ignored() {
    let sandbox = Sandbox::new();
    for (arguments, word) in [
        ("partition grid:4x4 -k 2 --xclbin design.xclbin", "--xclbin"),
        ("partition grid:4x4 -k 2 --vcd waves.vcd", "--vcd"),
        ("partition grid:4x4 -k 2 --cross-check", "--cross-check"),
        ("partition grid:4x4 -k 2 --backend float --arch paper", "--arch"),
        ("partition grid:4x4 -k 2 --backend strict --alpha 0.5", "--alpha"),
        ("partition grid:4x4 -k 2 --backend cycle --vector portable", "--vector"),
        ("partition grid:4x4 -k 2 --arch paper --lanes 4", "streamed"),
        ("partition grid:4x4 -k 2 --backend xrt", "--xclbin"),
        ("partition grid:4x4 -k 2 --trace-every 5", "--trace"),
        ("maxcut grid:4x4 --imbalance 5", "--imbalance"),
        ("maxcut grid:4x4 --lambda 1", "lambda"),
        ("color grid:4x4 -k 2 --shares 1,2", "--shares"),
        ("generate grid:4x4 -k 2 -o design --time-limit 5", "--time-limit"),
        ("verify grid:4x4 -k 2 --backend float", "--backend"),
    ] {
        sandbox.refuses(arguments, &[word]);
    }
}

#[test]
fn an_output_is_checked_before_the_search_and_replaces_no_input() {
    let sandbox = Sandbox::new();
    sandbox.write("path.graph", "3 2\n2\n1 3\n2\n");
    let endless = "partition path.graph -k 2 --time-limit 9999";
    sandbox.refuses(&format!("{endless} -o missing/out"), &["missing/out", "no folder"]);
    sandbox.refuses(&format!("{endless} -o ."), &["is a folder"]);
    sandbox.refuses(&format!("{endless} -o ./path.graph"), &["also an input"]);
    sandbox.refuses(&format!("{endless} -o out --trace out"), &["another output"]);
    sandbox.refuses("partition absent.graph -k 2 -o path.graph", &["absent.graph"]);
    assert_eq!(sandbox.read("path.graph"), "3 2\n2\n1 3\n2\n");
}

#[test]
fn a_value_that_rounds_to_zero_gets_a_warning() {
    let arguments = "partition grid:4x4 -k 2 --preset paper --sweeps 50 --imbalance 100";
    let run = |flags: &str| Sandbox::new().run(&format!("{arguments} {flags}")).with_status(0);
    run("--lambda 1e-12").saying(&["warning", "lambda", "rounds to zero"]);
    run("--start-temperature 100").saying(&["warning", "beta rounds to zero"]);
    assert_eq!(run("--lambda 20/15606").stderr, "");
}
