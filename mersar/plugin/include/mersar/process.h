// Starts and ends the helper process. Internal to mersar.h.
#pragma once

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

namespace mersar {
namespace detail {

// <unistd.h> would take names that a host may use itself, such as `sync`, `pause` and `link`, and <signal.h>
// and <sys/wait.h> include it. So the little that is needed from those three is declared here.
namespace posix {
extern char** environment __asm__("environ");
int close(int descriptor) __asm__("close");
int faccessat(int folder, const char* path, int mode, int flags) __asm__("faccessat");
pid_t getpid() __asm__("getpid");
int killpg(pid_t group, int signal_number) __asm__("killpg");
pid_t waitpid(pid_t child, int* status, int options) __asm__("waitpid");
constexpr int sigkill = 9;
}  // namespace posix

// A host's timer signals cut every sleep short, so time limits are kept by the clock.
class deadline {
public:
    explicit deadline(int seconds) : end(std::chrono::steady_clock::now() + std::chrono::seconds(seconds)) {}
    bool has_passed() const { return std::chrono::steady_clock::now() >= end; }

private:
    std::chrono::steady_clock::time_point end;
};

// A child process whose standard input is a socket to us. What it prints is kept from the host's output.
class child_process {
public:
    child_process() = default;
    child_process(const child_process&) = delete;
    child_process& operator=(const child_process&) = delete;
    ~child_process() { stop(); }

    int channel = -1;  // Our end of the socket.

    // Returns 0, or the errno of the failure.
    int start(std::vector<std::string> command) {
        int ends[2];
        if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) return errno;
        const int room = 1 << 20;
        for (int& end : ends) {
            const int made = end;
            end = private_copy(made);
            posix::close(made);
            ::setsockopt(end, SOL_SOCKET, SO_SNDBUF, &room, sizeof room);
        }
        channel = ends[0];
        if (std::FILE* file = std::tmpfile()) {
            log = ::fdopen(private_copy(fileno(file)), "r");
            std::fclose(file);
        }
        const int error = ends[0] < 0 || ends[1] < 0 ? EMFILE : spawn(command, ends[1]);
        posix::close(ends[1]);
        if (error) pid = 0;
        parent = posix::getpid();
        return error;
    }

    // False in a fork of the host, which shares the socket with the host and must leave it alone.
    bool is_ours() const { return parent == posix::getpid(); }

    // How it ended and what it printed about that, in brackets after a space. Empty if nothing is known.
    std::string ending() {
        int status = 0;
        pid_t ended = 0;
        const deadline limit(1);
        while (!(ended = posix::waitpid(pid, &status, WNOHANG)) && !limit.has_passed())
            ::poll(nullptr, 0, 10);
        std::string how;
        if (ended == pid && WIFSIGNALED(status)) how = ::strsignal(WTERMSIG(status));
        if (ended == pid && WIFEXITED(status)) how = "exit status " + std::to_string(WEXITSTATUS(status));
        if (ended) pid = 0;
        const std::string said = last_error();
        how += (how.empty() || said.empty() ? "" : ": ") + said;
        return how.empty() ? how : " (" + how + ")";
    }

    // If the host is killed instead, the child sees the socket close, and ends itself.
    void stop() {
        if (channel >= 0) posix::close(channel);
        if (log) std::fclose(log);
        if (pid && is_ours() && !posix::waitpid(pid, nullptr, WNOHANG)) {
            posix::killpg(pid, posix::sigkill);
            while (posix::waitpid(pid, nullptr, 0) < 0 && errno == EINTR) continue;
        }
        channel = -1, log = nullptr, pid = 0;
    }

private:
    // The copy is never a standard stream that the host has closed, and no other child inherits it.
    static int private_copy(int descriptor) { return ::fcntl(descriptor, F_DUPFD_CLOEXEC, 3); }

    int spawn(std::vector<std::string>& command, int their_end) {
        posix_spawn_file_actions_t files;
        posix_spawn_file_actions_init(&files);
        posix_spawn_file_actions_adddup2(&files, their_end, 0);
        if (log)
            for (int stream : {1, 2}) posix_spawn_file_actions_adddup2(&files, fileno(log), stream);
#if defined(__GLIBC__) && __GLIBC__ * 1000 + __GLIBC_MINOR__ >= 2034
        // With another C library, the helper closes the host's descriptors itself.
        posix_spawn_file_actions_addclosefrom_np(&files, 3);
#endif
        // In a group of its own, so that Ctrl-C is the host's to handle.
        posix_spawnattr_t attributes;
        posix_spawnattr_init(&attributes);
        posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
        std::vector<char*> words;
        for (std::string& word : command) words.push_back(&word[0]);
        words.push_back(nullptr);
        const int error =
            ::posix_spawnp(&pid, words[0], &files, &attributes, words.data(), posix::environment);
        posix_spawnattr_destroy(&attributes);
        posix_spawn_file_actions_destroy(&files);
        return error;
    }

    // The last line of its output that names a Python exception, or else the last line.
    std::string last_error() {
        std::string last, exception;
        char line[400];
        if (log) std::rewind(log);
        while (log && std::fgets(line, sizeof line, log)) {
            if (line[0] != '\n') last.assign(line, std::strcspn(line, "\n"));
            if (std::strstr(line, "Error: ")) exception = last;
        }
        return exception.empty() ? last : exception;
    }

    pid_t pid = 0, parent = 0;
    std::FILE* log = nullptr;
};

}  // namespace detail
}  // namespace mersar
