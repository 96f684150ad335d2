// The synchroniser cannot hang. Whatever came before, a clear sync word is locked on within a few
// periods, and a line without one is let go. Samples come on every clock.

`ifdef GUIDED
// The word lies in one place until it is locked on, and then in another.
reg [15:0] clock = 0;
always @(posedge clk) clock <= clock + 1;
wire any_rst = 0, decoded = 0, relock = 0, polarity = 1;
wire [PLACE_BITS-1:0] target = 5;
wire [SCORE_BITS-1:0] peak = LEAST, clutter = 0;
wire [WIDTH*MATCH_BITS-1:0] matches_;
`else
(* anyseq *) wire any_rst, decoded, relock;
(* anyseq *) wire [WIDTH*MATCH_BITS-1:0] matches_;
(* anyconst *) wire polarity;
(* anyconst *) wire [PLACE_BITS-1:0] target;
(* anyconst *) wire [SCORE_BITS-1:0] peak, clutter;
`endif
always @* assume (target < STEPS * WIDTH && peak >= LEAST && clutter < peak - (peak >> 3));

reg started = 0;
always @(posedge clk) started <= 1;
wire rst = any_rst || !started, locked, inverted, start;
ipdec dut (
  .clk, .rst, .decoded, .relock, .step(1'b1), .i(matches_),
  .o__locked(locked), .o__inverted(inverted), .o__start(start)
);

// Clear: the word scores `peak` or more at `target`, and nothing else scores over `clutter`.
wire [WIDTH-1:0] clear_lanes, empty_lanes;
for (genvar lane = 0; lane < WIDTH; lane++) begin : lanes
  wire [SCORE_BITS-1:0] score = matches_[lane*MATCH_BITS+:SCORE_BITS];
  wire is_inverted = matches_[lane*MATCH_BITS+SCORE_BITS];
  wire [PLACE_BITS-1:0] place = dut.now * WIDTH + lane;
  assign clear_lanes[lane] = place == target ? score >= peak && is_inverted == polarity : score <= clutter;
  assign empty_lanes[lane] = score < LEAST;
`ifdef GUIDED
  assign matches_[lane*MATCH_BITS+:MATCH_BITS] =
      place == (clock < WINS * STEPS ? 2 : target) ? {2'b01, peak} : 0;
`endif
end

// A verdict looks back over a period and its own pipeline.
localparam HISTORY = STEPS + PIPELINE;
reg [7:0] clear_steps, empty_steps, since_verdict, since_start;
reg [3:0] clear_verdicts, empty_verdicts;
reg has_been_wrong;
wire on_target = dut.place == target && inverted == polarity;
always @(posedge clk) begin
  if (clear_steps < HISTORY) clear_steps <= clear_steps + 1;
  else if (dut.judging && clear_verdicts < WINS + MISSES) clear_verdicts <= clear_verdicts + 1;
  if (empty_steps < HISTORY) empty_steps <= empty_steps + 1;
  else if (dut.judging && empty_verdicts < MISSES) empty_verdicts <= empty_verdicts + 1;
  since_verdict <= dut.judging ? 0 : since_verdict + 1;
  since_start <= start || !locked ? 0 : since_start + 1;
  if (locked && !on_target) has_been_wrong <= 1;
  if (rst || !(&clear_lanes) || relock || decoded && !on_target) {clear_steps, clear_verdicts} <= 0;
  if (rst || !(&empty_lanes) || decoded) {empty_steps, empty_verdicts} <= 0;
  if (rst) {since_verdict, since_start, has_been_wrong} <= 0;
end

// Verdicts still to come before the lock.
wire [3:0] to_go = locked ? (on_target ? 0 : MISSES - dut.misses + WINS) : WINS - (on_target ? dut.wins : 0);
always @* if (started) begin
  verdicts_keep_coming: assert (since_verdict <= HISTORY);
  a_lock_marks_every_frame: assert (since_start < STEPS);
  a_clear_word_is_locked_on: assert (clear_verdicts + to_go <= WINS + MISSES);
  an_empty_line_is_let_go: assert (!locked || empty_verdicts <= dut.misses);
  moves_to_a_new_place: cover (has_been_wrong && locked && on_target);

  assert (dut.now < STEPS && dut.place < STEPS * WIDTH);
  assert (!dut.judging || dut.now == PIPELINE);
  assert (locked || dut.wins < WINS && dut.misses == 0);
  assert (clear_steps <= HISTORY && (clear_steps == HISTORY || clear_verdicts == 0));
  assert (empty_steps <= HISTORY && (empty_steps == HISTORY || empty_verdicts == 0));
end

// The search so far, which spares the solver a chain of comparisons.
localparam BEHIND = $clog2(WIDTH) + 1;
wire [7:0] searched = dut.now >= BEHIND ? dut.now - BEHIND : dut.now + STEPS - BEHIND;
wire [PLACE_BITS-1:0] best_place;
wire [SCORE_BITS-1:0] best_score;
wire best_idle, best_inverted;
assign {best_place, best_idle, best_inverted, best_score} = dut.best;
wire has_found = best_place == target && best_inverted == polarity && best_score >= peak;
always @* if (started) begin
  if (clear_steps >= searched + BEHIND)
    assert (searched >= target / WIDTH ? has_found : best_score <= clutter);
  if (empty_steps >= searched + BEHIND) assert (best_score < LEAST);
end
