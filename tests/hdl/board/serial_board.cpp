// The simulated board: bytes on standard input go into the UART's pin bit by bit, and what its
// other pin sends comes out on standard output. Built with -DDIVISOR=<clocks a bit>.
#include <poll.h>
#include <unistd.h>

#include "Vboard.h"

// Longer than any frame takes to decode, so a board that is silent this long has nothing to do.
constexpr long QUIET_CLOCKS = 20000;

int main() {
    Vboard board;
    auto clock = [&] {
        board.clk = 0, board.eval();
        board.clk = 1, board.eval();
    };
    board.rx = 1, board.rst = 1;
    clock(), clock();
    board.rst = 0;

    unsigned sending = 0, heard = 0;
    int heard_for = -1;
    for (long now = 0, busy_at = 0;; now++) {
        if (now % DIVISOR == 0) {
            pollfd input{STDIN_FILENO, POLLIN, 0};
            if (!sending && poll(&input, 1, now - busy_at > QUIET_CLOCKS ? -1 : 0) > 0) {
                unsigned char byte;
                if (read(STDIN_FILENO, &byte, 1) != 1) return 0;
                sending = 1 << 9 | byte << 1, busy_at = now;
            }
            board.rx = !sending || sending & 1;
            sending >>= 1;
        }
        clock();
        if (heard_for < 0 && board.tx) continue;
        if (++heard_for % DIVISOR == DIVISOR / 2) heard = heard >> 1 | board.tx << 9;
        if (heard_for == 9 * DIVISOR + DIVISOR / 2) {
            unsigned char byte = heard >> 1;
            if (!board.tx || write(STDOUT_FILENO, &byte, 1) != 1) return 1;
            heard_for = -1, busy_at = now;
        }
    }
}
