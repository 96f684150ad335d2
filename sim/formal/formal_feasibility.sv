// The feasibility checker, against the definition of the polytope: 0 < x < 1, and for every odd set
// S of every check, the sum of 1 - x over S and of x over the rest of the check exceeds 1.
// COLUMNS lists the WEIGHT variables of each check, a byte each.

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

wire [VARIABLES-1:0] inside_box;
for (genvar j = 0; j < VARIABLES; j++) begin : variables
  wire signed [TRIAL_BITS-1:0] x = point[j*TRIAL_BITS+:TRIAL_BITS];
  assign inside_box[j] = x > 0 && x < ONE;
end

function automatic [X_FRACTION+3:0] distance(
  input [WEIGHT-1:0] set, input [WEIGHT*X_FRACTION-1:0] x
);
  distance = 0;
  for (int j = 0; j < WEIGHT; j++)
    distance += set[j] ? ONE - x[j*X_FRACTION+:X_FRACTION] : x[j*X_FRACTION+:X_FRACTION];
endfunction

localparam SETS = 2 ** WEIGHT;
wire [CHECKS*SETS-1:0] holds, touches;
for (genvar check = 0; check < CHECKS; check++) begin : checks
  wire [WEIGHT*X_FRACTION-1:0] x;
  for (genvar j = 0; j < WEIGHT; j++) begin : edges
    localparam COLUMN = COLUMNS[(check*WEIGHT+j)*8+:8];
    assign x[j*X_FRACTION+:X_FRACTION] = point[COLUMN*TRIAL_BITS+:X_FRACTION];
  end
  for (genvar set = 0; set < SETS; set++) begin : sets
    assign holds[check*SETS+set] = !(^set) || distance(set, x) > ONE;
    assign touches[check*SETS+set] = ^set && distance(set, x) == ONE;
  end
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
