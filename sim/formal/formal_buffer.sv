// The receiver's buffer: every frame comes out whole and in order, or is counted as an overflow.
// Reset, the samples and the core's READY are free, and so are the clocks on which beats come.

(* anyseq *) wire any_rst, any_valid, any_ready, in_idle;
(* anyseq *) wire [SAMPLE_BITS-1:0] in_samples;
wire out_valid, out_last, out_idle, overflow;
wire [SAMPLE_BITS-1:0] out_samples;
wire [7:0] fill = dut.fill;

reg started = 0;
always @(posedge clk) started <= 1;
wire rst = any_rst || !started, in_valid = any_valid, ready = any_ready;

reg [7:0] in_beat, out_beat;
wire in_last = in_beat == BEATS - 1;
ipdec dut (
  .clk, .rst, .ready, .overflow,
  .i__valid(in_valid), .i__samples(in_samples), .i__last(in_last), .i__idle(in_idle),
  .o__valid(out_valid), .o__samples(out_samples), .o__last(out_last), .o__idle(out_idle)
);

// The beat that came a clock ago is owed, unless its frame was counted.
localparam WORD = SAMPLE_BITS + 2, BITS = $clog2(DEPTH) + 1;
reg came, came_first, was_counted, was_full;
reg [WORD-1:0] came_word, marked_word;
reg [BITS-1:0] taken, given;
reg [2:0] waited;
(* anyconst *) wire [BITS-1:0] marked;
wire counted = came_first ? overflow : was_counted, owed = came && !counted;
wire leaving = out_valid && ready;
wire [BITS-1:0] held = taken - given, before_marked = marked - given;
always @(posedge clk) begin
  {came, came_first, came_word} <= {in_valid, in_valid && in_beat == 0, in_idle, in_last, in_samples};
  was_counted <= counted;
  was_full <= fill == FRAMES;
  if (in_valid) in_beat <= in_last ? 0 : in_beat + 1;
  if (leaving) out_beat <= out_beat == BEATS - 1 ? 0 : out_beat + 1;
  taken <= taken + owed;
  given <= given + leaving;
  if (owed && taken == marked) marked_word <= came_word;
  waited <= held && !out_valid ? waited + 1 : 0;
  if (rst) {came, came_first, was_counted, in_beat, out_beat, taken, given, waited} <= 0;
end

wire [7:0] to_come = in_beat != 0 && !counted ? BEATS - in_beat : 0;
always @* if (started) begin
  only_a_full_buffer_drops: assert (overflow == (came_first && was_full));
  fill_counts_the_frames: assert (fill * BEATS == out_beat + held + owed + to_come);
  owed_beats_come_out: assert (waited <= 2);
  if (out_valid) begin
    no_beat_from_nothing: assert (held != 0);
    frames_are_whole: assert (out_last == (out_beat == BEATS - 1));
    if (given == marked) beats_keep_their_order: assert ({out_idle, out_last, out_samples} == marked_word);
  end
  a_frame_is_kept_after_an_overflow: cover (was_counted && came_first && !overflow);
end

// Where the owed beats are.
`define LEMMA(claim) always @* if (started) assert (claim);
wire [DEPTH*WORD-1:0] ram = dut.frames_ram[*];
wire [WORD-1:0] read = dut.frames_read;
wire [1:0] on_their_way = dut.fetched + out_valid;
wire [BITS-2:0] written = taken, next_read = given + on_their_way;
`LEMMA(in_beat < BEATS && out_beat < BEATS && fill <= FRAMES && (came || !came_first))
`LEMMA(dut.first == (in_beat == 0) && (in_beat == 0 || dut.keeping == !counted))
`LEMMA(!came || came_first == (in_beat == 1) && came_word[WORD-2] == (in_beat == 0))
`LEMMA(dut.writing == owed && (!came || dut.word == came_word))
`LEMMA(dut.words <= DEPTH)
`LEMMA(held == dut.words + on_their_way && dut.stored == (dut.words != 0))
`LEMMA(dut.write_at == written && dut.read_at == next_read)
`LEMMA(waited == 0 || dut.fetched || out_valid)
`LEMMA(waited < 2 || out_valid)
`LEMMA(!dut.fetched || read[WORD-2] == ((out_beat + out_valid) % BEATS == BEATS - 1))
`LEMMA(!(dut.fetched && before_marked == out_valid) || read == marked_word)
for (genvar address = 0; address < DEPTH; address++) begin : stored
  wire [BITS-2:0] place = address - given;
  wire [WORD-1:0] word = ram[address*WORD+:WORD];
  wire [7:0] beat = out_beat + place;
  wire waits = place >= on_their_way && place < held;
  `LEMMA(!waits || word[WORD-2] == (beat % 8'(BEATS) == BEATS - 1))
  `LEMMA(!(waits && before_marked == place) || word == marked_word)
end
