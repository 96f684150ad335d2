// A turbo equaliser made of IT++'s SISO equaliser and its LDPC decoder.
//
//     turbo_itpp CODE logMAP|maxlogMAP sum-product|min-sum ROUNDS SWEEPS SECONDS VARIANCE TAP...
//
// CODE is a text file: m and n, then the row and column of each one in the parity-check matrix.
// Reads frames of n doubles from standard input until they or the CPU seconds run out. Writes one
// byte for each decided bit to standard output, and the seconds spent decoding to standard error.
#include <itpp/itcomm.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <string>

namespace {

// The exact equaliser exponentiates its metrics, and overflows on beliefs much stronger than this.
constexpr double STRONGEST_BELIEF = 50;

// The equaliser's LLRs are positive for a one, and the decoder's for a zero.
itpp::vec handed_over(const itpp::vec &llr) {
    return -itpp::SISO::threshold(llr, STRONGEST_BELIEF);
}

// The trellis starts from +1 symbols and our channel from silence, so add what those would give.
itpp::vec lead_in(const itpp::vec &taps, int n) {
    itpp::vec echo = itpp::zeros(n);
    for (int i = 0; i < std::min(n, taps.size() - 1); i++) echo[i] = itpp::sum(taps(i + 1, -1));
    return echo;
}

itpp::QLLRvec decode(itpp::SISO &equaliser, itpp::LDPC_Code &code, const itpp::LLR_calc_unit &unit,
                     const itpp::vec &samples, int rounds) {
    itpp::vec prior = itpp::zeros(samples.size()), extrinsic;
    itpp::QLLRvec posterior;
    for (int round = 0; round < rounds; round++) {
        equaliser.equalizer(extrinsic, samples, prior);
        const itpp::QLLRvec llr = unit.to_qllr(handed_over(extrinsic));
        if (code.bp_decode(llr, posterior) >= 0) break;
        prior = handed_over(unit.to_double(posterior - llr));
    }
    return posterior;
}

}  // namespace

int main(int argc, char **argv) {
    constexpr int FIRST_TAP = 8;
    if (argc < FIRST_TAP + 2) {
        std::fputs("too few arguments: see the top of turbo_itpp.cpp\n", stderr);
        return 2;
    }
    const int rounds = std::stoi(argv[4]), sweeps = std::stoi(argv[5]);
    const double allowed_seconds = std::stod(argv[6]);
    itpp::vec taps(argc - FIRST_TAP);
    for (int i = 0; i < taps.size(); i++) taps[i] = std::stod(argv[FIRST_TAP + i]);

    itpp::SISO equaliser;
    equaliser.set_map_metric(argv[2]);
    equaliser.set_impulse_response(taps);
    equaliser.set_noise(std::stod(argv[7]));
    equaliser.set_tail(false);

    std::ifstream matrix(argv[1]);
    int m, n;
    matrix >> m >> n;
    itpp::LDPC_Parity checks(m, n);
    for (int row, column; matrix >> row >> column;) checks.set(row, column, 1);
    itpp::LDPC_Code code(&checks, nullptr, false);
    // With no correction table, IT++'s sum-product decoder is min-sum.
    if (std::string(argv[3]) == "min-sum") code.set_llrcalc(itpp::LLR_calc_unit(12, 0, 7));
    code.set_exit_conditions(sweeps, true, true);

    const itpp::LLR_calc_unit unit = code.get_llrcalc();
    const itpp::vec echo = lead_in(taps, n);
    itpp::vec samples(n);
    double seconds = 0;
    while (seconds < allowed_seconds &&
           std::fread(samples._data(), sizeof(double), n, stdin) == size_t(n)) {
        const std::clock_t start = std::clock();
        const itpp::QLLRvec posterior = decode(equaliser, code, unit, samples + echo, rounds);
        seconds += double(std::clock() - start) / CLOCKS_PER_SEC;
        for (int j = 0; j < n; j++) std::putchar(posterior[j] < 0);
    }
    std::fprintf(stderr, "%.9f\n", seconds);
}
