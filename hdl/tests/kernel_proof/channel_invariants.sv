// An address channel has the words left that the rules expect, and a burst that it has cut keeps
// to them and to its block of 64.
module channel_invariants (
    input wire [2:0] phase,
    input wire [61:0] word_address,
    input wire [31:0] left,
    input wire [6:0] burst,
    input wire is_idle,
    input wire [61:0] next_word,
    input wire [32:0] words_left
);
    localparam IDLE = 0, WAIT = 3, OFFER = 4;
    always @* begin
        assert (phase <= OFFER && (!is_idle || phase == IDLE));
        assert (word_address == next_word && words_left == (phase == IDLE ? 33'd0 : left));
        if (phase >= WAIT) assert (burst != 0 && burst <= left && word_address[5:0] + burst <= 8'd64);
    end
endmodule
