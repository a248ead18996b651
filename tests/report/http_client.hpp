#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace relocd::test {

struct HttpReply {
  int status = 0;  ///< 0 if the server closed the connection without a word.
  std::string headers;
  std::string body;
};

/// A connection to a port of 127.0.0.1, on which a test may say anything.
class HttpClient {
 public:
  explicit HttpClient(std::uint16_t port);
  HttpClient(const HttpClient&) = delete;
  HttpClient& operator=(const HttpClient&) = delete;
  ~HttpClient();

  /// False once the server has closed the connection.
  bool send(std::string_view bytes) const;
  /// Reads until the server closes the connection. Throws if it never does.
  [[nodiscard]] HttpReply reply() const;

 private:
  int socket_;
};

HttpReply http_exchange(std::uint16_t port, std::string_view request);
HttpReply http_get(std::uint16_t port, std::string_view target);

}  // namespace relocd::test
