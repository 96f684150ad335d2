// No deadlock: an empty core takes input, and one that holds a frame offers output within
// LONGEST_WAIT clocks, whatever the verdicts are and whether or not TREADY is high.

// The guided frame is one beat long, and just misses a tick.
localparam GUIDE_START = SLOT + 2 - IN_BEATS, GUIDE_FRAMES = 1;
`include "formal_core.sv"

localparam PERIOD = IN_FLIGHT * SLOT;
localparam FINISH = 5;  // clocks from a frame's last tick to TVALID
localparam LONGEST_WAIT = IN_BEATS - 1 + SLOT - 1 + MOST_PASSES * PERIOD + FINISH;

reg [19:0] waited;
wire owed = left != entered && !m_tvalid;
always @(posedge clk) waited <= owed && !rst ? waited + 1 : 0;

always @* if (started) begin
  if (left == entered) empty_core_is_ready: assert (s_tready);
  output_comes_in_time: assert (waited <= LONGEST_WAIT);
  the_longest_wait_happens: cover (waited == LONGEST_WAIT && m_tvalid);
end

// The proof: every clock of waiting takes one from the clocks that the oldest frame can still need.
localparam ROUND_BITS = $bits(dut.controller.state0.tag.round);
localparam STEP_BITS = $bits(dut.controller.state0.steps_left);
localparam HALVING_BITS = $bits(dut.controller.state0.halvings_left);
localparam SWEEP_BITS = $bits(dut.controller.state0.sweeps_left);
wire [IN_FLIGHT*3-1:0] operations = dut.controller.state*.tag.operation;
wire [IN_FLIGHT*ROUND_BITS-1:0] rounds = dut.controller.state*.tag.round;
wire [IN_FLIGHT*STEP_BITS-1:0] steps = dut.controller.state*.steps_left;
wire [IN_FLIGHT*HALVING_BITS-1:0] halvings = dut.controller.state*.halvings_left;
wire [IN_FLIGHT*SWEEP_BITS-1:0] sweeps = dut.controller.state*.sweeps_left;
wire [19:0] until_tick = SLOT - 1 - since_tick;

for (genvar slot = 0; slot < IN_FLIGHT; slot++) begin : ranks
  wire [2:0] operation = operations[slot*3+:3];
  wire [11:0] round = rounds[slot*ROUND_BITS+:ROUND_BITS];
  wire [11:0] steps_left = steps[slot*STEP_BITS+:STEP_BITS];
  wire [11:0] halvings_left = halvings[slot*HALVING_BITS+:HALVING_BITS];
  wire [11:0] sweeps_left = sweeps[slot*SWEEP_BITS+:SWEEP_BITS];
  // Passes still to come, the present one included.
  wire [11:0] to_attempt = operation >= START ? 0
      : steps_left * (HALVINGS + 2) + (operation == PROBE ? 0 : 1 + halvings_left);
  wire [11:0] passes = to_attempt + 1 + sweeps_left + PASSES_AFTER_ROUND[round*16+:12];
  wire [19:0] needs = until_tick + (IN_FLIGHT - 1 - slot) * SLOT + (passes - 1) * PERIOD + FINISH;
  wire is_oldest = slot_pages[slot*PAGE_BITS+:PAGE_BITS] == oldest;

  `LEMMA(!busy[slot] || operation <= SWEEP && round < ROUNDS && passes <= MOST_PASSES)
  `LEMMA(!busy[slot] || HAS_NEWTON || operation >= START)
  `LEMMA(!busy[slot] || (operation != PROBE || steps_left != 0)
                     && (operation == SWEEP || sweeps_left != 0))
  `LEMMA(!(busy[slot] && is_oldest) || waited + needs <= LONGEST_WAIT || m_tvalid || read_valid)
end

wire [19:0] until_stored = queued != 0 ? 0 : IN_BEATS - stored_beat;
wire [19:0] until_admitted = until_tick >= until_stored ? until_tick
    : until_tick + (until_stored - until_tick + SLOT - 1) / SLOT * SLOT;
wire [19:0] needs = read_valid ? 1 : unloading ? 2 : finished[oldest] ? 3
    : finishing && finishing_page == oldest ? 4
    : reserved == 0 ? until_admitted + MOST_PASSES * PERIOD + FINISH : 0;
`LEMMA(left != entered || waited == 0)
`LEMMA(!owed || waited + needs <= LONGEST_WAIT)
