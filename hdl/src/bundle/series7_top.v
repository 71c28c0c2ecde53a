// The top level for the @BOARD@, which `pdit generate` wrote. An MMCM makes @CLOCK_MHZ@ MHz of the
// oscillator's @OSCILLATOR_MHZ@, and pdit_serial stays in reset until it has locked.
module pdit_top (
    input wire oscillator,
    input wire rx,
    output wire tx
);
    wire feedback, unbuffered, clock, locked;

    MMCME2_BASE #(
        .CLKIN1_PERIOD(@OSCILLATOR_NS@),
        .DIVCLK_DIVIDE(@INPUT_DIVISOR@),
        .CLKFBOUT_MULT_F(@MULTIPLIER@.0),
        .CLKOUT0_DIVIDE_F(@OUTPUT_DIVISOR@.0)
    ) pll (
        .CLKIN1(oscillator),
        .CLKFBIN(feedback),
        .CLKFBOUT(feedback),
        .CLKOUT0(unbuffered),
        .LOCKED(locked),
        .RST(1'b0),
        .PWRDWN(1'b0)
    );
    BUFG buffer (.I(unbuffered), .O(clock));

    pdit_serial serial (.clock(clock), .locked(locked), .rx(rx), .tx(tx));
endmodule
