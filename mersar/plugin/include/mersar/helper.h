// The messages to and from the process that runs the fast engine. Internal to mersar.h.
// The other end is mersar/plugin/fast/link.py.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "declared.h"
#include "process.h"
#include "timebase.h"

namespace mersar {
namespace detail {

// Every message begins with this. What the numbers mean depends on its kind.
struct message_header {
    int64_t kind, bytes, numbers[4];
};

class helper {
public:
    // `command` starts mersar. `origin` says, for messages, where it was named.
    void start(std::vector<std::string> command, const std::string& origin) {
        program = "`" + command[0] + "`" + origin;
        command.push_back(helper_argument);
        if (const int error = process.start(command))
            fail("cannot start " + program + ": " + std::strerror(error) +
                 ". Install mersar, and put it on the path or set MERSAR to it.");
        const std::string heard = first_line();
        if (heard == greeting) return;
        if (heard.compare(0, 7, "mersar ") == 0)
            fail(program + " is " + heard + ". This program was built with " + greeting +
                 ". Set MERSAR to that version's `mersar`, or build again with the installed header.");
        fail(program + " did not answer as mersar's helper does" + process.ending() + ". " + start_advice());
    }

    void send(request kind, int64_t a = 0, int64_t b = 0, int64_t c = 0, const void* body = nullptr,
              size_t bytes = 0) {
        refuse_a_fork();
        const message_header head{int64_t(kind), int64_t(bytes), {a, b, c, 0}};
        write_all(&head, sizeof head);
        write_all(body, bytes);
    }

    // The head of the next reply. The caller reads its body.
    message_header receive() {
        refuse_a_fork();
        message_header head;
        read(&head, sizeof head);
        if (head.kind == int64_t(reply::refused)) throw failure(text_of(head), false);
        if (head.kind == int64_t(reply::failed)) fail(text_of(head));
        return head;
    }

    std::string text_of(const message_header& head) {
        std::string text(size_t(head.bytes), '\0');
        read(&text[0], text.size());
        return text;
    }

    void read(void* place, size_t bytes) {
        char* at = static_cast<char*>(place);
        const size_t buffered = std::min(bytes, buffer.size());
        std::copy_n(buffer.begin(), buffered, at);
        buffer.erase(0, buffered);
        for (size_t done = buffered; done < bytes;) {
            const ssize_t count = ::recv(process.channel, at + done, bytes - done, 0);
            if (count > 0) done += size_t(count);
            else if (!count || errno != EINTR)
                fail("its helper process, " + program + ", has died" + process.ending() + ".");
        }
    }

private:
    static constexpr int greeting_seconds = 30;

    // Without its newline. Empty if the program ends first, or stays silent.
    std::string first_line() {
        std::string line;
        for (const deadline limit(greeting_seconds); !limit.has_passed() && line.size() < 200;) {
            pollfd wanted{process.channel, POLLIN, 0};
            if (::poll(&wanted, 1, 100) <= 0) continue;
            char letter;
            if (::recv(process.channel, &letter, 1, 0) != 1) break;
            if (letter == '\n') return line;
            line += letter;
        }
        return "";
    }

    // EDA tools often set PYTHONHOME for a Python of their own.
    static std::string start_advice() {
        const char* home = std::getenv("PYTHONHOME");
        if (home && *home)
            return std::string("PYTHONHOME is ") + home + ", which may belong to another Python. Unset it, " +
                   "or set MERSAR to a script that unsets it and runs mersar.";
        return std::string("Check that it runs in this environment, or set MERSAR to the `mersar` of ") +
               greeting + ".";
    }

    void refuse_a_fork() {
        if (!process.is_ours())
            fail("this process is a fork, and the converter runs only in the process that built it. "
                 "Build the converter after the fork.");
    }

    // While the socket is full the helper may be blocked writing too, so its replies are read meanwhile.
    void write_all(const void* data, size_t bytes) {
        for (size_t done = 0; done < bytes;) {
            const char* at = static_cast<const char*>(data) + done;
            const ssize_t count = ::send(process.channel, at, bytes - done, MSG_NOSIGNAL | MSG_DONTWAIT);
            if (count >= 0) done += size_t(count);
            else if (errno == EAGAIN) buffer_replies();
            else if (errno != EINTR) return;  // The next read finds out why.
        }
    }

    void buffer_replies() {
        pollfd wanted{process.channel, POLLIN | POLLOUT, 0};
        if (::poll(&wanted, 1, -1) <= 0 || !(wanted.revents & POLLIN)) return;
        const size_t old = buffer.size(), room = 1 << 16;
        buffer.resize(old + room);
        const ssize_t count = ::recv(process.channel, &buffer[old], room, 0);
        buffer.resize(old + size_t(std::max<ssize_t>(count, 0)));
    }

    [[noreturn]] void fail(const std::string& text) {
        process.stop();
        throw failure(text);
    }

    child_process process;
    std::string program, buffer;
};

}  // namespace detail
}  // namespace mersar
