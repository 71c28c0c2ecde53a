// The top level for the @BOARD@, which `pdit generate` wrote. A PLL makes @CLOCK_MHZ@ MHz of the
// oscillator's @OSCILLATOR_MHZ@, and pdit_serial stays in reset until it has locked.
module pdit_top (
    input wire oscillator,
    input wire rx,
    output wire tx
);
    wire feedback, clock, locked;

    (* ICP_CURRENT = "12", LPF_RESISTOR = "8", MFG_ENABLE_FILTEROPAMP = "1", MFG_GMCREF_SEL = "2" *)
    EHXPLLL #(
        .CLKI_DIV(@INPUT_DIVISOR@),
        .FEEDBK_PATH("CLKOP"),
        .CLKFB_DIV(1),
        .CLKOP_ENABLE("ENABLED"),
        .CLKOP_DIV(@MULTIPLIER@),
        .CLKOP_CPHASE(@MULTIPLIER_LESS_1@),
        .CLKOS_ENABLE("ENABLED"),
        .CLKOS_DIV(@OUTPUT_DIVISOR@),
        .CLKOS_CPHASE(@OUTPUT_DIVISOR_LESS_1@)
    ) pll (
        .CLKI(oscillator),
        .CLKFB(feedback),
        .CLKOP(feedback),
        .CLKOS(clock),
        .LOCK(locked),
        .RST(1'b0),
        .STDBY(1'b0)
    );

    pdit_serial serial (.clock(clock), .locked(locked), .rx(rx), .tx(tx));
endmodule
