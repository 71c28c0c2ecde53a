//! `--board`, the flags of the serial back end, and `image` and `decode`.

use std::process::Command;

use crate::sandbox::{Sandbox, repository};

const SMALL: &str = "grid:4x3 -k 3 --preset paper";
const CUBE: &str = "grid:10x10x10 -k 3 --preset paper";

#[test]
fn each_card_is_linked_with_its_own_platform_and_memories() {
    let sandbox = Sandbox::new();
    for (board, units, lines) in [
        ("u55c", 3, ["platform=xilinx_u55c_gen3x16_xdma_3_202210_1", ":HBM[0]", ":HBM[2]"]),
        ("U50", 2, ["platform=xilinx_u50_gen3x16_xdma_5_202210_1", ":HBM[0]", ":HBM[1]"]),
    ] {
        let report = sandbox.json(&format!("generate {SMALL} --board {board} --fill-card -o card"));
        assert_eq!(report["units"].as_array().unwrap().len(), units);
        let link = sandbox.read("card/link.cfg");
        assert!(lines.iter().all(|line| link.contains(line)) && !link.contains("DDR"), "{link}");
        let part = format!("set part xc{}-", board.to_lowercase());
        assert!(sandbox.read("card/design.tcl").contains(&part));
    }
}

#[test]
fn the_board_in_the_manual_changes_no_fingerprint() {
    let (sandbox, page) = (Sandbox::new(), repository().join("docs/boards.md"));
    let page = std::fs::read_to_string(page).unwrap();
    sandbox.write("mine.toml", page.split("```toml").nth(1).unwrap().split("```").next().unwrap());
    let design = "generate grid:2x2 -k 2 --preset paper -o design";
    let usual = sandbox.json(design);
    let mine = sandbox.json(&format!("{design} --board mine.toml --clock 15"));
    assert_eq!(mine["fingerprint"], usual["fingerprint"]);
    assert_eq!((&mine["board"], &mine["baud"]), (&"ULX3S-25F".into(), &1_500_000.into()));
    assert!(sandbox.read("design/build.sh").contains("--25k --package CABGA381 --speed 6"));
    assert!(!sandbox.path("design/link.cfg").exists());
}

#[test]
fn a_design_past_the_room_is_refused_with_flags_that_fit() {
    for (design, given) in [
        (format!("{CUBE} --board ulx3s-85f"), ""),
        (
            "--arch streamed --max-vertices 500 --max-edges 999 --board arty-a7-100".into(),
            "--lanes 99",
        ),
        ("--arch streamed --lanes 1 --board ulx3s-85f".into(), "--max-edges 9000000"),
    ] {
        let sandbox = Sandbox::new();
        let refused = sandbox.run(&format!("generate {design} {given} -o out")).with_status(2);
        let said = refused.saying(&["does not fit the", "it would fit with --"]).stderr;
        assert!(!sandbox.path("out").exists());
        let flags = said.split("it would fit with").nth(1).unwrap();
        let design = design.replace("--lanes 1", "");
        let fitted = sandbox.run(&format!("generate {design} {flags} -o out")).with_status(0);
        assert_eq!(fitted.stderr, "", "{said}");
        assert!(!sandbox.read("out/pdit_core.v").contains("ultra"));
    }
}

#[test]
fn what_a_board_cannot_do_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.toml", "name = 'mine'\nparts = 3\n");
    sandbox.json(&format!("generate {SMALL} --board ulx3s-85f -o design"));
    for (flags, phrase) in [
        ("--board u9000", "name one of u250, u55c, u50, ulx3s-85f, arty-a7-100"),
        ("--board bad.toml", "bad.toml: line 2: unknown key `parts`"),
        ("--board none.toml", "cannot read none.toml"),
        ("--board u50 --compute-units 3", "the U50 takes from 1 to 2 compute units"),
        ("--board ulx3s-85f --compute-units 2", "takes 1 compute unit"),
        ("--board ulx3s-85f --fill-card", "--fill-card is for a card"),
        ("--board ulx3s-85f --clock 131", "use --clock 130 or --clock"),
        ("--design design", "--design is for a search"),
    ] {
        sandbox.refuses(&format!("generate {SMALL} {flags} -o out"), &[phrase]);
    }
    for (flags, phrase) in [
        ("--backend serial --design design", "needs --port DEVICE"),
        ("--port ttyUSB0", "that is for --backend serial"),
        ("--backend serial --port ttyUSB0 --design none", "cannot read none"),
    ] {
        sandbox.refuses(&format!("partition {SMALL} {flags}"), &[phrase]);
    }
    let unplugged = format!("partition {SMALL} --backend serial --port ttyUSB0 --design design");
    sandbox.run(&unplugged).with_status(1).saying(&["on ttyUSB0", "Plug the board in"]);
}

/// What a user would write around `pdit_core`.
const TEST_BENCH: &str = "
module bench;
    reg clock = 0, reset = 1;
    reg [31:0] image [0:`IMAGE - 1], answer [0:`ANSWER - 1];
    integer sent = 0, received = 0;
    wire in_ready, out_valid;
    wire in_valid = !reset && sent < `IMAGE;
    wire [31:0] out_data;
    pdit_core core (.clock(clock), .reset(reset), .stop(1'b0), .in_valid(in_valid), .in_ready(in_ready),
        .in_data(in_valid ? image[sent] : 0), .out_valid(out_valid), .out_ready(!reset), .out_data(out_data));
    initial begin $readmemh(\"image.hex\", image); #10 reset = 0; #200000 $finish; end
    always #1 clock = !clock;
    always @(posedge clock) if (!reset) begin
        if (in_valid && in_ready) sent <= sent + 1;
        if (out_valid) begin answer[received] <= out_data; received <= received + 1; end
        if (received == `ANSWER) begin $writememh(\"answer.hex\", answer); $finish; end
    end
endmodule
";

#[test]
fn an_image_through_a_test_bench_decodes_to_what_sim_finds() {
    let (sandbox, run) =
        (Sandbox::new(), format!("{SMALL} --imbalance 100 --sweeps 9 --replicas 3 --seed 5"));
    sandbox.json(&format!("generate {SMALL} -o design"));
    let image = sandbox.json(&format!("image {run} --design design -o image.hex"));
    sandbox.write("bench.v", TEST_BENCH);
    let script = format!(
        "iverilog -DIMAGE={} -DANSWER={} bench.v design/pdit_core.v && vvp a.out",
        image["image_words"], image["answer_words"]
    );
    let ran = Command::new("sh").args(["-c", &script]).current_dir(sandbox.path("")).output();
    assert!(ran.as_ref().unwrap().status.success(), "{ran:?}");

    let decoded = sandbox.json(&format!("decode {run} answer.hex --design design -o decoded.txt"));
    let simulated = sandbox.run(&format!("partition {run} -o simulated.txt --json")).json();
    assert_eq!(sandbox.read("decoded.txt"), sandbox.read("simulated.txt"));
    for at in 0..3 {
        assert_eq!(decoded["replicas"][at]["cut"], simulated["replicas"][at]["cut"]);
    }

    let text = sandbox.read("answer.hex");
    let words = text.lines().filter_map(|line| u32::from_str_radix(line, 16).ok());
    let mut bytes = Vec::from_iter(words.flat_map(u32::to_le_bytes));
    sandbox.write("answer.bin", &bytes);
    assert_eq!(sandbox.json(&format!("decode {run} answer.bin")), decoded);
    sandbox.refuses(&format!("decode {SMALL} answer.bin"), &["the answer for 1 replicas"]);
    sandbox
        .refuses(&format!("decode {run} answer.bin --proposal any"), &["the hardware is design"]);
    sandbox.refuses(&format!("decode {run} answer.bin -o answer.bin"), &["also an input"]);
    bytes[40] ^= 1;
    sandbox.write("answer.bin", &bytes);
    sandbox.run(&format!("decode {run} answer.bin")).with_status(1).saying(&["checksum is wrong"]);
    sandbox.write("answer.hex", "12\nxxxxxxxx\n");
    sandbox.refuses(&format!("decode {run} answer.hex"), &["line 2: `xxxxxxxx` is not"]);
}
