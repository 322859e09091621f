/* Runs a loaded eBPF program on made-up TCP packets with BPF_PROG_TEST_RUN, so nothing is sent.
 *
 *   packetrun time PROGRAM_ID TO PORT ROUNDS   prints the median nanoseconds for one packet, by workload, as JSON
 *   packetrun wait PROGRAM_ID TO PORT FROM     prints a line, and then when, in microseconds since 1970, new flows from FROM
 *                                              first got another outer destination
 *
 * Each run is of one packet, since a repeat would feed the program its own output. The time is the one that the kernel reports.
 */
#include <arpa/inet.h>
#include <linux/bpf.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { SYN = 0x02, ACK = 0x10, FRAME_BYTES = 64, OUTER_DESTINATION = 30 };
enum { FEW = 1000, MANY = 500000, PACKETS_PER_TURN = 50000, MAX_ROUNDS = 101, WAIT_SECONDS = 30 };
enum { EMPTY, FEW_FLOWS, MANY_FLOWS, NEW_FLOWS, WORKLOADS };

static const uint32_t FIRST_CLIENT = 0xC6120000; /* 198.18.0.0, which is set aside for benchmarks. */

static uint32_t to;
static uint16_t port;
static unsigned char result[256];

static int bpf(int command, union bpf_attr *attributes) {
    int returned = syscall(SYS_bpf, command, attributes, sizeof *attributes);
    if (returned < 0) {
        perror("bpf");
        exit(1);
    }
    return returned;
}

/* The destination MAC address is loopback's, so the packet counts as one for this host. */
static unsigned run(int program, uint32_t from, uint16_t from_port, int flags) {
    unsigned char frame[FRAME_BYTES] = {[6] = 2, [12] = 8, [14] = 0x45, [17] = FRAME_BYTES - 14, [22] = 64, [23] = 6, [46] = 0x50};
    uint32_t addresses[] = {htonl(from), to};
    uint16_t ports[] = {htons(from_port), port};
    memcpy(frame + 26, addresses, sizeof addresses);
    memcpy(frame + 34, ports, sizeof ports);
    frame[47] = flags;
    union bpf_attr attributes;
    memset(&attributes, 0, sizeof attributes);
    attributes.test.prog_fd = program;
    attributes.test.data_in = (uintptr_t)frame;
    attributes.test.data_size_in = sizeof frame;
    attributes.test.data_out = (uintptr_t)result;
    attributes.test.data_size_out = sizeof result;
    attributes.test.repeat = 1;
    bpf(BPF_PROG_TEST_RUN, &attributes);
    return attributes.test.duration;
}

static unsigned run_flow(int program, uint32_t flow, int flags) {
    return run(program, FIRST_CLIENT + flow / 50000, 1024 + flow % 50000, flags);
}

static int load_empty_like(int program) {
    struct bpf_prog_info info = {0};
    union bpf_attr attributes;
    memset(&attributes, 0, sizeof attributes);
    attributes.info.bpf_fd = program;
    attributes.info.info_len = sizeof info;
    attributes.info.info = (uintptr_t)&info;
    bpf(BPF_OBJ_GET_INFO_BY_FD, &attributes);

    struct bpf_insn code[] = {{.code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = XDP_PASS}, {.code = BPF_JMP | BPF_EXIT}};
    memset(&attributes, 0, sizeof attributes);
    attributes.prog_type = info.type;
    attributes.insns = (uintptr_t)code;
    attributes.insn_cnt = 2;
    attributes.license = (uintptr_t) "Apache-2.0";
    return bpf(BPF_PROG_LOAD, &attributes);
}

static int compare(const void *a, const void *b) {
    return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b);
}

static int measure(int program, int rounds) {
    static double means[WORKLOADS][MAX_ROUNDS];
    int empty = load_empty_like(program);
    for (uint32_t flow = 0; flow < MANY; flow++) {
        run_flow(program, flow, SYN);
        run_flow(program, flow, ACK);
    }
    uint32_t next_new = MANY;
    for (int round = 0; round < rounds; round++) {
        for (int workload = 0; workload < WORKLOADS; workload++) {
            double total = 0;
            for (int i = 0; i < PACKETS_PER_TURN; i++) {
                total += workload == NEW_FLOWS ? run_flow(program, next_new++, SYN)
                                               : run_flow(workload == EMPTY ? empty : program, random() % (workload == MANY_FLOWS ? MANY : FEW), ACK);
                if (workload != EMPTY && result[23] != IPPROTO_IPIP) {
                    fputs("a packet was not forwarded\n", stderr);
                    return 1;
                }
            }
            means[workload][round] = total / PACKETS_PER_TURN;
        }
    }
    for (int workload = 0; workload < WORKLOADS; workload++) qsort(means[workload], rounds, sizeof(double), compare);
    printf("{\"empty\": %.1f, \"few\": %.1f, \"many\": %.1f, \"fresh\": %.1f}\n", means[EMPTY][rounds / 2], means[FEW_FLOWS][rounds / 2],
           means[MANY_FLOWS][rounds / 2], means[NEW_FLOWS][rounds / 2]);
    return 0;
}

/* A flow that has ended is placed afresh by its next SYN. */
static int await_change(int program, uint32_t from) {
    enum { RST = 0x04 };
    unsigned char first[4];
    run(program, from, 1024, RST);
    run(program, from, 1024, SYN);
    memcpy(first, result + OUTER_DESTINATION, sizeof first);
    puts("watching");
    fflush(stdout);
    for (time_t start = time(NULL); time(NULL) - start < WAIT_SECONDS; usleep(200)) {
        run(program, from, 1024, RST);
        run(program, from, 1024, SYN);
        if (memcmp(first, result + OUTER_DESTINATION, sizeof first)) {
            struct timespec now;
            clock_gettime(CLOCK_REALTIME, &now);
            printf("%lld\n", now.tv_sec * 1000000LL + now.tv_nsec / 1000);
            return 0;
        }
    }
    fputs("the flow's backend never changed\n", stderr);
    return 1;
}

int main(int argc, char **argv) {
    int times = argc == 6 && !strcmp(argv[1], "time") && atoi(argv[5]) >= 1 && atoi(argv[5]) <= MAX_ROUNDS;
    if (!times && (argc != 6 || strcmp(argv[1], "wait"))) {
        fputs("usage: packetrun time PROGRAM_ID TO PORT ROUNDS, with up to 101; or packetrun wait PROGRAM_ID TO PORT FROM\n", stderr);
        return 2;
    }
    union bpf_attr attributes;
    memset(&attributes, 0, sizeof attributes);
    attributes.prog_id = atoi(argv[2]);
    int program = bpf(BPF_PROG_GET_FD_BY_ID, &attributes);
    to = inet_addr(argv[3]);
    port = htons(atoi(argv[4]));
    return times ? measure(program, atoi(argv[5])) : await_change(program, inet_network(argv[5]));
}
