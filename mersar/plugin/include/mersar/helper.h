// The process that runs the fast engine, and the messages to and from it. Internal to mersar.h.
// The other end is mersar/plugin/fast/link.py.
#pragma once

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

#include "declared.h"
#include "timebase.h"

extern "C" char** environ;

namespace mersar {
namespace detail {

// Every message begins with this. What the numbers mean depends on its kind.
struct envelope {
    int64_t kind, bytes, numbers[4];
};

class helper {
public:
    helper() = default;
    helper(const helper&) = delete;
    helper& operator=(const helper&) = delete;
    ~helper() { stop(); }

    // `command` starts mersar. `origin` says, for messages, where it was named.
    void start(std::vector<std::string> command, const std::string& origin) {
        program = "`" + command[0] + "`" + origin;
        command.push_back(helper_argument);
        launch(command);
        const std::string wanted = std::string(greeting) + "\n", heard = first_line();
        if (heard == wanted) return;
        const bool is_mersar = heard.compare(0, 7, "mersar ") == 0;
        const std::string said = is_mersar ? "is " + heard.substr(0, heard.size() - 1)
                                           : "did not answer as mersar's helper does" + ending();
        fail(program + " " + said + ". This program was built with " + greeting +
             ". Set MERSAR to that version's `mersar`, or build again with the header of the installed one.");
    }

    void send(request kind, int64_t a = 0, int64_t b = 0, int64_t c = 0, const void* body = nullptr,
              size_t bytes = 0) {
        const envelope head{int64_t(kind), int64_t(bytes), {a, b, c, 0}};
        write_all(&head, sizeof head);
        write_all(body, bytes);
    }

    // The head of the next reply. The caller reads its body.
    envelope receive() {
        envelope head;
        read(&head, sizeof head);
        if (head.kind == int64_t(reply::refused)) throw failure(text_of(head), false);
        if (head.kind == int64_t(reply::failed)) fail(text_of(head));
        return head;
    }

    std::string text_of(const envelope& head) {
        std::string text(size_t(head.bytes), '\0');
        read(&text[0], text.size());
        return text;
    }

    void read(void* place, size_t bytes) {
        char* at = static_cast<char*>(place);
        const size_t stashed = std::min(bytes, stash.size());
        std::copy_n(stash.begin(), stashed, at);
        stash.erase(0, stashed);
        for (size_t done = stashed; done < bytes;) {
            const ssize_t count = ::recv(channel, at + done, bytes - done, 0);
            if (count > 0) done += size_t(count);
            else if (!count || errno != EINTR) died();
        }
    }

private:
    static constexpr int greeting_seconds = 30, buffer_bytes = 1 << 20;

    void launch(std::vector<std::string>& command) {
        int ends[2];
        if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) cannot_start(errno);
        channel = ends[0];
        const int room = buffer_bytes;
        for (int end : ends) ::setsockopt(end, SOL_SOCKET, SO_SNDBUF, &room, sizeof room);

        // The socket is its standard input. What it prints is kept from the host's output.
        posix_spawn_file_actions_t files;
        posix_spawn_file_actions_init(&files);
        posix_spawn_file_actions_adddup2(&files, ends[1], 0);
        if ((log = std::tmpfile())) {
            ::fcntl(fileno(log), F_SETFD, FD_CLOEXEC);
            for (int stream : {1, 2}) posix_spawn_file_actions_adddup2(&files, fileno(log), stream);
        }
        // In a group of its own, so that Ctrl-C is the host's to handle.
        posix_spawnattr_t attributes;
        posix_spawnattr_init(&attributes);
        posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
        std::vector<char*> words;
        for (std::string& word : command) words.push_back(&word[0]);
        words.push_back(nullptr);
        const int error = ::posix_spawnp(&process, words[0], &files, &attributes, words.data(), environ);
        posix_spawnattr_destroy(&attributes);
        posix_spawn_file_actions_destroy(&files);
        ::close(ends[1]);
        if (error) process = 0, cannot_start(error);
        owner = ::getpid();
    }

    // Empty if the program ends first, or stays silent.
    std::string first_line() {
        std::string line;
        for (int ticks = 0; ticks < 10 * greeting_seconds && line.size() < 200;) {
            pollfd wanted{channel, POLLIN, 0};
            if (::poll(&wanted, 1, 100) <= 0) {
                ticks++;
                continue;
            }
            char letter;
            if (::recv(channel, &letter, 1, 0) != 1) break;
            line += letter;
            if (letter == '\n') return line;
        }
        return "";
    }

    // The helper may be writing too, and then neither would get on unless we listen.
    void write_all(const void* data, size_t bytes) {
        for (size_t done = 0; done < bytes;) {
            const char* at = static_cast<const char*>(data) + done;
            const ssize_t count = ::send(channel, at, bytes - done, MSG_NOSIGNAL | MSG_DONTWAIT);
            if (count >= 0) done += size_t(count);
            else if (errno == EAGAIN) listen_until_writable();
            else if (errno != EINTR) return;  // The next read finds out why.
        }
    }

    void listen_until_writable() {
        pollfd wanted{channel, POLLIN | POLLOUT, 0};
        if (::poll(&wanted, 1, -1) <= 0 || !(wanted.revents & POLLIN)) return;
        const size_t old = stash.size(), room = 1 << 16;
        stash.resize(old + room);
        const ssize_t count = ::recv(channel, &stash[old], room, 0);
        stash.resize(old + size_t(std::max<ssize_t>(count, 0)));
    }

    [[noreturn]] void cannot_start(int error) {
        fail("cannot start " + program + ": " + std::strerror(error) +
             ". Install mersar, and put it on the path or set MERSAR to it.");
    }

    [[noreturn]] void died() { fail("its helper process, " + program + ", has died" + ending() + "."); }

    [[noreturn]] void fail(const std::string& text) {
        stop();
        throw failure(text);
    }

    // How it ended, and the last line that it printed.
    std::string ending() {
        std::string how;
        int status = 0;
        pid_t ended = 0;
        for (int tries = 0; tries < 100 && !(ended = ::waitpid(process, &status, WNOHANG)); tries++)
            ::poll(nullptr, 0, 10);
        if (ended == process && WIFSIGNALED(status)) how = ::strsignal(WTERMSIG(status));
        if (ended == process && WIFEXITED(status)) how = "exit status " + std::to_string(WEXITSTATUS(status));
        if (ended) process = 0;
        std::string last;
        char line[400];
        if (log) std::rewind(log);
        while (log && std::fgets(line, sizeof line, log))
            if (line[0] != '\n') last.assign(line, std::strcspn(line, "\n"));
        how += (how.empty() || last.empty() ? "" : ": ") + last;
        return how.empty() ? how : " (" + how + ")";
    }

    // If the host is killed instead, the helper sees the socket close, and ends itself.
    void stop() {
        if (channel >= 0) ::close(channel);
        if (log) std::fclose(log);
        if (process && owner == ::getpid() && !::waitpid(process, nullptr, WNOHANG)) {
            ::kill(-process, SIGKILL);
            while (::waitpid(process, nullptr, 0) < 0 && errno == EINTR) continue;
        }
        channel = -1, log = nullptr, process = 0;
    }

    int channel = -1;
    pid_t process = 0, owner = 0;
    std::FILE* log = nullptr;
    std::string program, stash;
};

}  // namespace detail
}  // namespace mersar
