#include "tests/report/http_client.hpp"

#include <fmt/core.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <stdexcept>

namespace relocd::test {

HttpClient::HttpClient(std::uint16_t port) : socket_(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  const timeval patience{.tv_sec = 120};
  setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  const sockaddr_in address{
      .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  if (connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    close(socket_);
    throw std::runtime_error(fmt::format("nothing listens on port {}", port));
  }
}

HttpClient::~HttpClient() { close(socket_); }

bool HttpClient::send(std::string_view bytes) const {
  return ::send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes);
}

HttpReply HttpClient::reply() const {
  std::string text;
  std::array<char, 65536> piece{};
  ssize_t size = 0;
  while ((size = read(socket_, piece.data(), piece.size())) > 0) text.append(piece.data(), size);
  if (size < 0 && errno == EAGAIN) throw std::runtime_error("the server left the connection open");
  const std::size_t body = text.find("\r\n\r\n");
  if (body == std::string::npos) return {};
  return {std::stoi(text.substr(text.find(' '))), text.substr(0, body), text.substr(body + 4)};
}

HttpReply http_exchange(std::uint16_t port, std::string_view request) {
  const HttpClient client(port);
  client.send(request);
  return client.reply();
}

HttpReply http_get(std::uint16_t port, std::string_view target) {
  return http_exchange(port, fmt::format("GET {} HTTP/1.1\r\nHost: localhost:{}\r\n\r\n", target, port));
}

}  // namespace relocd::test
