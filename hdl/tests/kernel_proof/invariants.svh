// How the kernel's registers stand to those of the rules. These are proved with the rules, and
// only serve to rule out the states that no reset leads to.

wire [1:0] control_write__phase;
wire [9:0] control_write__word_address;
wire [2:0] sequencer__phase, reader_bursts__phase, writer_bursts__phase;
wire sequencer__write, reader_bursts__idle, writer_bursts__idle;
wire [31:0] sequencer__answer_words, reader_bursts__words, reader_bursts__left, writer_bursts__left;
wire [63:0] reader_bursts__first_address, writer_bursts__first_address;
wire [61:0] reader_bursts__word_address, writer_bursts__word_address;
wire [6:0] reader_bursts__burst, writer_bursts__burst, writer_beats__left;

localparam ADDRESS = 0, DATA = 1, RESPONSE = 2;
localparam IDLE = 0, LAUNCH = 1, STREAM = 2, DRAIN = 3, REPORT = 4, FLUSH = 5;

wire streams = sequencer__phase == STREAM || sequencer__phase == DRAIN;
wire orders_report = sequencer__phase == REPORT && sequencer__write;

always @* begin
    assert (control_write__phase == (owes_write ? RESPONSE : has_address ? DATA : ADDRESS));
    assert (!(has_address && owes_write) && control_write__word_address == address[11:2]);
    assert (reader_bursts__first_address == image && reader_bursts__words == image_words);
    assert (writer_bursts__first_address == answer && sequencer__answer_words == answer_words);

    assert (sequencer__phase <= FLUSH && sequencer__launch == (sequencer__phase == LAUNCH));
    assert (sequencer__write == (sequencer__launch || orders_report));
    assert (streams || reader_bursts__phase == IDLE);
    assert (!(sequencer__phase == IDLE || sequencer__write) || writer_bursts__phase == IDLE);
    assert (writer_beats__left == beats_due);
end

channel_invariants reader (
    reader_bursts__phase, reader_bursts__word_address, reader_bursts__left, reader_bursts__burst,
    reader_bursts__idle, next_read, to_read);
channel_invariants writer (
    writer_bursts__phase, writer_bursts__word_address, writer_bursts__left, writer_bursts__burst,
    writer_bursts__idle, next_write, to_write - (streams || orders_report ? `REPORT_WORDS : 33'd0));
