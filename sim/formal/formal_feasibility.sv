// The feasibility checker, on a code of one check, against the definition of the polytope:
// 0 < x < 1, and for every odd set S, the sum of 1 - x over S and of x over the rest exceeds 1.

localparam ONE = 1 << X_FRACTION;
localparam BEAT_BITS = LANES * TRIAL_BITS;

// After reset come two passes back to back: one of anything, then the trial point.
(* anyconst *) wire [BEATS*BEAT_BITS-1:0] point;
(* anyseq *) wire [BEAT_BITS-1:0] anything;
(* anyseq *) wire [TAG_BITS-1:0] tag;
reg [7:0] clock = 0;
always @(posedge clk) clock <= clock + 1;
wire [7:0] first_beat = clock - 1, beat = first_beat - SLOT;
wire verdict_valid, passed;

ipdec dut (
  .clk,
  .rst(clock == 0),
  .i__valid(first_beat < BEATS || beat < BEATS),
  .i__last(first_beat == BEATS - 1 || beat == BEATS - 1),
  .i__tag(tag),
  .i__trial(beat < BEATS ? point[beat*BEAT_BITS+:BEAT_BITS] : anything),
  .verdict__valid(verdict_valid),
  .verdict__passed(passed)
);

wire [WEIGHT-1:0] inside_box;
for (genvar j = 0; j < WEIGHT; j++) begin : variables
  wire signed [TRIAL_BITS-1:0] x = point[j*TRIAL_BITS+:TRIAL_BITS];
  assign inside_box[j] = x > 0 && x < ONE;
end

function automatic [X_FRACTION+3:0] distance(input [WEIGHT-1:0] set, input [BEATS*BEAT_BITS-1:0] x);
  distance = 0;
  for (int j = 0; j < WEIGHT; j++)
    distance += set[j] ? ONE - x[j*TRIAL_BITS+:X_FRACTION] : x[j*TRIAL_BITS+:X_FRACTION];
endfunction

wire [2**WEIGHT-1:0] holds, touches;
for (genvar set = 0; set < 2 ** WEIGHT; set++) begin : sets
  assign holds[set] = !(^set) || distance(set, point) > ONE;
  assign touches[set] = ^set && distance(set, point) == ONE;
end

always @* if (clock != 0) begin
  verdict_on_time: assert (verdict_valid == (first_beat == LATENCY || beat == LATENCY));
  if (beat == LATENCY) begin
    verdict_equals_enumeration: assert (passed == (&inside_box && &holds));
    a_point_is_accepted: cover (passed);
    a_point_on_a_face_is_refused: cover (!passed && &inside_box && touches != 0);
    a_point_outside_the_box_is_refused: cover (!passed && &holds);
  end
end
