#include "support/text_file.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <memory>
#include <optional>

#include "epistep/error.hpp"

namespace epistep {
namespace {

constexpr std::size_t largest_file = std::size_t{256} << 20U;

std::optional<std::string> convert(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return {};
  std::string text(3 * bytes.size(), '\0');
  char* from = const_cast<char*>(bytes.data());
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  if (unread > 0) return {};
  text.resize(text.size() - room);
  return text;
}

bool is_utf8(std::string_view bytes) {
  int owed = 0;
  for (const char c : bytes) {
    const auto byte = static_cast<unsigned char>(c);
    if ((owed > 0) != ((byte & 0xC0U) == 0x80U)) return false;
    if (byte == 0xC0 || byte == 0xC1 || byte > 0xF4) return false;
    owed = owed > 0 ? owed - 1 : byte >= 0xF0 ? 3 : byte >= 0xE0 ? 2 : byte >= 0xC0 ? 1 : 0;
  }
  return owed == 0;
}

std::optional<std::string> to_utf8(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE")) return convert(bytes, "UTF-16LE");
  if (bytes.starts_with("\xFE\xFF")) return convert(bytes, "UTF-16BE");
  // Without a byte order mark, UTF-16 is recognised by the zero byte in its first character.
  if (bytes.size() >= 2 && bytes[1] == '\0') return convert(bytes, "UTF-16LE");
  if (bytes.size() >= 2 && bytes[0] == '\0') return convert(bytes, "UTF-16BE");
  if (is_utf8(bytes)) return std::string(bytes);
  return convert(bytes, "WINDOWS-1252");
}

}  // namespace

std::string decode_text(std::string_view bytes, const std::string& name) {
  const std::optional<std::string> decoded = to_utf8(bytes);
  if (!decoded || decoded->find('\0') != std::string::npos) {
    throw InputError(fmt::format("{}: this is not a text file; save it as UTF-8 text", name));
  }
  std::string_view rest = *decoded;
  while (rest.starts_with("\xEF\xBB\xBF")) rest.remove_prefix(3);
  if (rest.ends_with('\x1A')) rest.remove_suffix(1);  // the end-of-file mark of DOS
  std::string text;
  text.reserve(rest.size());
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] != '\r') {
      text += rest[i];
    } else if (i + 1 == rest.size() || rest[i + 1] != '\n') {
      text += '\n';
    }
  }
  return text;
}

bool is_legacy_text(std::string_view bytes) {
  return !is_utf8(bytes) && bytes.find('\0') == std::string_view::npos;
}

std::string read_file(const std::filesystem::path& path) {
  const auto fail = [&](const char* cause) {
    return InputError(fmt::format("cannot read '{}': {}", path.string(), cause));
  };
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"), close);
  if (!file) throw fail(std::strerror(errno));
  constexpr const char* too_large = "it is larger than the limit of 256 MiB";
  std::string bytes;
  // A pipe has no size.
  std::error_code unknown;
  if (const std::uintmax_t size = std::filesystem::file_size(path, unknown); !unknown) {
    if (size > largest_file) throw fail(too_large);
    bytes.reserve(size);
  }
  std::array<char, 1U << 16U> block;
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    bytes.append(block.data(), count);
    if (bytes.size() > largest_file) throw fail(too_large);
  }
  if (std::ferror(file.get()) != 0) throw fail(std::strerror(errno));
  return bytes;
}

}  // namespace epistep
