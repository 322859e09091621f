/* UDP clients and their backends in one thread, so that one core can drive a proxy on another. All on loopback.
 *
 *   udpload FRONT_PORT BACKEND_PORT BACKENDS CLIENTS BYTES SECONDS QUERIES BURST
 *
 * Each client sends BURST datagrams of BYTES, waits for their echoes, and repeats. After QUERIES rounds it takes a new
 * port, and so starts a new flow; with 0 it never does. Every echo is checked, and one that has not come 10 s after the
 * end is an error. Prints one JSON line, in which an operation is a datagram's round trip.
 *
 * It must take less CPU than the proxy, or the proxy's batches shrink until it seems to cost as much as this does. So
 * the clients' sockets are connected and kept, and a burst leaves in one segmented send, as it does from a QUIC stack.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/udp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { MAX_FD = 4096, MAX_BYTES = 65507, MAX_MICROS = 100000, BATCH = 32, PATIENCE_MS = 10000 };

static struct client {
    int is_client, rounds, awaited;
    uint64_t number, sent_ns;
} sockets[MAX_FD];

static uint32_t latency[MAX_MICROS];
static char payload[MAX_BYTES], received[BATCH][MAX_BYTES];
static int poller, front_port, size, burst;
static uint64_t sent;

static uint64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000ull + now.tv_nsec;
}

static struct sockaddr_in loopback(uint32_t host, int port) {
    return (struct sockaddr_in){AF_INET, htons(port), {htonl(0x7f000000 | host)}, {0}};
}

static int open_at(struct sockaddr_in address) {
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
    struct epoll_event event = {EPOLLIN, {.fd = fd}};
    if (fd < 0 || fd >= MAX_FD || bind(fd, (void *)&address, sizeof address) ||
        epoll_ctl(poller, EPOLL_CTL_ADD, fd, &event)) {
        perror("udpload");
        exit(1);
    }
    if (burst > 1) setsockopt(fd, SOL_UDP, UDP_SEGMENT, &size, sizeof size);
    return fd;
}

static void ask(int fd) {
    sockets[fd].number = sent;
    sockets[fd].awaited = burst;
    sockets[fd].sent_ns = now_ns();
    for (int i = 0; i < burst; i++, sent++) memcpy(payload + i * size, &sent, sizeof sent);
    send(fd, payload, burst * size, 0);
}

/* A socket that is disconnected gives up its port, and gets another when it connects. */
static void start_flow(int fd) {
    struct sockaddr_in nowhere = {AF_UNSPEC}, front = loopback(1, front_port);
    connect(fd, (void *)&nowhere, sizeof nowhere);
    connect(fd, (void *)&front, sizeof front);
    sockets[fd] = (struct client){.is_client = 1};
    ask(fd);
}

static void echo(int fd) {
    struct sockaddr_in senders[BATCH];
    struct iovec parts[BATCH];
    struct mmsghdr messages[BATCH];
    for (int i = 0; i < BATCH; i++) {
        parts[i] = (struct iovec){received[i], MAX_BYTES};
        messages[i].msg_hdr = (struct msghdr){&senders[i], sizeof senders[i], &parts[i], 1, NULL, 0, 0};
    }
    int count = recvmmsg(fd, messages, BATCH, 0, NULL), sends = 0;
    for (int i = 0; i < count; i++) {
        parts[i].iov_len = messages[i].msg_len;
        if (burst > 1 && i > 0 && parts[i - 1].iov_len == size && !memcmp(&senders[i], &senders[i - 1], sizeof *senders))
            messages[sends - 1].msg_hdr.msg_iovlen++;
        else
            messages[sends++] = messages[i];
    }
    if (sends > 0) sendmmsg(fd, messages, sends, 0);
}

/* Takes one datagram, and says whether it is the next that the client awaits. */
static int is_echo(int fd) {
    memcpy(payload, &sockets[fd].number, sizeof sockets[fd].number);
    sockets[fd].number++;
    return recv(fd, received[0], MAX_BYTES, 0) == size && !memcmp(received[0], payload, size);
}

static int percentile(uint64_t total, double part) {
    uint64_t seen = 0;
    int micros = 0;
    while (micros < MAX_MICROS - 1 && (seen += latency[micros]) < total * part) micros++;
    return micros;
}

int main(int argc, char **argv) {
    if (argc != 9 || (size = atoi(argv[5])) < (int)sizeof sent || (burst = atoi(argv[8])) < 1 ||
        size > MAX_BYTES / burst) {
        fprintf(stderr, "usage: udpload FRONT_PORT BACKEND_PORT BACKENDS CLIENTS BYTES SECONDS QUERIES BURST\n");
        return 2;
    }
    front_port = atoi(argv[1]);
    poller = epoll_create1(0);
    int waiting = atoi(argv[4]), queries = atoi(argv[7]);
    for (int i = 0; i < atoi(argv[3]); i++) open_at(loopback(1, atoi(argv[2]) + i));
    uint64_t start_ns = now_ns(), end_ns = start_ns + atof(argv[6]) * 1e9, echoes = 0, errors = 0;
    for (int i = 0; i < waiting; i++) start_flow(open_at(loopback(0x010000 + i, 0)));

    struct epoll_event events[256];
    for (int count; waiting > 0 && (count = epoll_wait(poller, events, 256, PATIENCE_MS)) > 0;) {
        for (int i = 0; i < count; i++) {
            int fd = events[i].data.fd;
            if (!sockets[fd].is_client) {
                echo(fd);
                continue;
            }
            errors += !is_echo(fd);
            uint64_t at_ns = now_ns(), micros = (at_ns - sockets[fd].sent_ns) / 1000;
            latency[micros < MAX_MICROS ? micros : MAX_MICROS - 1]++;
            echoes++;
            if (--sockets[fd].awaited > 0) continue;
            if (at_ns >= end_ns) {
                waiting--;
            } else if (++sockets[fd].rounds == queries) {
                start_flow(fd);
            } else {
                ask(fd);
            }
        }
    }
    printf("{\"operations\": %lu, \"seconds\": %.4f, \"errors\": %lu, \"median_micros\": %d, \"tail_micros\": %d}\n",
           echoes, (now_ns() - start_ns) / 1e9, errors + waiting, percentile(echoes, 0.5), percentile(echoes, 0.99));
    return 0;
}
