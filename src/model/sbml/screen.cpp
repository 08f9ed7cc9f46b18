// libSBML never sees the user's bytes. pugixml, which expands no entity and opens nothing, reads
// them first, and only plain elements of bounded depth are written out again.
#include <fmt/format.h>

#include <algorithm>
#include <pugixml.hpp>
#include <utility>

#include "model/sbml/passes.hpp"
#include "support/text.hpp"

namespace epistep::sbml {
namespace {

constexpr std::size_t most_elements = 2'000'000;
constexpr std::size_t most_attributes = 100;
constexpr std::size_t deepest_element = 1000;
/// libSBML nests a sum of n terms n deep, and walks it by recursion.
constexpr std::size_t deepest_formula_tree = 5000;

constexpr std::string_view mathml_namespace = "http://www.w3.org/1998/Math/MathML";
constexpr std::string_view sbml_namespaces = "http://www.sbml.org/sbml/level";

/// "comp" for .../level3/version1/comp/version1, and nothing for any other kind of namespace.
std::string_view package_of(std::string_view uri) {
  constexpr std::string_view level_3 = "http://www.sbml.org/sbml/level3/version";
  if (!uri.starts_with(level_3) || uri.size() < level_3.size() + 2) return {};
  uri.remove_prefix(level_3.size() + 2);
  return uri == "core" ? "" : uri.substr(0, uri.find('/'));
}

bool is_core(std::string_view uri) {
  return uri.starts_with(sbml_namespaces) && package_of(uri).empty();
}

bool is_drawing(std::string_view uri) {
  return package_of(uri) == "layout" || package_of(uri) == "render";
}

std::pair<std::string_view, std::string_view> prefix_and_name(std::string_view name) {
  const std::size_t colon = name.find(':');
  if (colon == std::string_view::npos) return {"", name};
  return {name.substr(0, colon), name.substr(colon + 1)};
}

class Screen {
 public:
  Screen(std::string_view xml, Document& document) : xml_(xml), document_(document) {}

  std::string run() {
    pugi::xml_document tree;
    const pugi::xml_parse_result parsed = tree.load_buffer(
        xml_.data(), xml_.size(), pugi::parse_default | pugi::parse_doctype, pugi::encoding_utf8);
    // Check for HTML first: it is seldom well-formed, and pugixml keeps what it parsed before an
    // error.
    if (const std::string_view name = tree.document_element().name();
        name == "html" || name == "HTML")
      document_.fail(0, "this is a web page, not SBML; download the model's own file from it");
    if (!parsed) {
      document_.fail(line_at(parsed.offset),
                     fmt::format("this is not well-formed XML ({})", parsed.description()));
    }
    for (const pugi::xml_node node : tree) {
      if (node.type() == pugi::node_doctype) {
        fail(node,
             "a DOCTYPE is not supported, as its entities could name other files; SBML needs none, "
             "so remove it");
      }
      if (node != tree.document_element()) fail(node, "there is more after the end of <sbml>");
    }
    const pugi::xml_node root = tree.document_element();
    if (prefix_and_name(root.name()).second != "sbml")
      fail(root, fmt::format("this XML is not SBML: it starts with <{}>, not <sbml>", root.name()));
    read_edition(root);
    out_ = R"(<?xml version="1.0" encoding="UTF-8"?>)";
    copy(root, 1, 1);
    for (const std::string_view package : drawings_) {
      document_.notes.push_back(
          fmt::format("the package '{}' only draws the model, and is left out", package));
    }
    return std::move(out_);
  }

 private:
  /// Places are asked for in rising order.
  std::size_t line_at(std::ptrdiff_t offset) {
    const std::size_t end = std::clamp<std::ptrdiff_t>(offset, counted_, std::ssize(xml_));
    line_ += std::ranges::count(xml_.substr(counted_, end - counted_), '\n');
    counted_ = end;
    return line_;
  }

  [[noreturn]] void fail(pugi::xml_node node, const std::string& message) {
    document_.fail(line_at(node.offset_debug()), message);
  }

  /// Checks the level and version: libSBML crashes on one that it does not know, or that a
  /// namespace contradicts.
  void read_edition(pugi::xml_node root) {
    const std::string_view level = trim(root.attribute("level").value());
    const std::string_view version = trim(root.attribute("version").value());
    if (level == "1") document_.fail(0, "SBML Level 1 is not supported; save it as Level 2 or 3");
    const std::string_view versions = level == "2" ? "12345" : level == "3" ? "12" : "";
    if (version.size() != 1 || versions.find(version) == std::string_view::npos) {
      document_.fail(0, fmt::format("SBML Level '{}' Version '{}' is not supported; those from "
                                    "Level 2 Version 1 to Level 3 Version 2 are",
                                    level, version));
    }
    core_uri_ = fmt::format("{}{}", sbml_namespaces, level);
    if (level == "3" || version != "1") core_uri_ += fmt::format("/version{}", version);
    if (level == "3") core_uri_ += "/core";
  }

  std::string_view uri_of(std::string_view prefix) const {
    const auto found = scopes_.find(prefix);
    return found == scopes_.end() || found->second.empty() ? "" : found->second.back();
  }

  /// Enters or leaves the scope of the namespaces that an element declares.
  void declare(pugi::xml_node node, bool enters) {
    std::size_t count = 0;
    for (const pugi::xml_attribute attribute : node.attributes()) {
      if (++count > most_attributes) fail(node, "this element has more than 100 attributes");
      const auto [prefix, name] = prefix_and_name(attribute.name());
      if ((prefix.empty() ? name : prefix) != "xmlns") continue;
      std::vector<std::string_view>& scope = scopes_[prefix.empty() ? "" : name];
      enters ? scope.push_back(attribute.value()) : scope.pop_back();
    }
  }

  [[noreturn]] void refuse_package(pugi::xml_node node, std::string_view package) {
    fail(node, fmt::format("the SBML package '{}' is not supported{}", package,
                           package == "comp" ? "; flatten the model first" : ""));
  }

  void append_escaped(std::string_view text) {
    for (const char c : text) {
      if (c == '<' || c == '>' || c == '&' || c == '"') {
        out_ += c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : "&quot;";
      } else {
        out_ += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
      }
    }
  }

  void copy_attributes(pugi::xml_node node) {
    for (const pugi::xml_attribute attribute : node.attributes()) {
      const auto [prefix, name] = prefix_and_name(attribute.name());
      const std::string_view value = attribute.value();
      if (prefix == "xmlns" || name == "xmlns") continue;
      if (prefix.empty()) {
        // These only serve annotations, and a flaw in one is no reason to refuse a model.
        if (name == "metaid" || name == "sboTerm") continue;
        out_ += fmt::format(" {}=\"", name);
        append_escaped(value);
        out_ += '"';
      } else if (const std::string_view uri = uri_of(prefix);
                 !package_of(uri).empty() && !is_drawing(uri) &&
                 !(name == "required" && (value == "false" || value == "0"))) {
        refuse_package(node, package_of(uri));
      } else if (is_core(uri) && name != "units") {
        fail(node, fmt::format("the attribute '{}' must have no prefix", attribute.name()));
      }
    }
  }

  void copy(pugi::xml_node node, std::size_t depth, std::size_t tree_depth) {
    if (++elements_ > most_elements) fail(node, "the model has more than 2e6 XML elements");
    if (depth > deepest_element) fail(node, "the XML is nested more than 1000 deep");
    if (tree_depth > deepest_formula_tree)
      fail(node, "this formula has more than 5000 terms; name parts of it with assignment rules");
    declare(node, true);
    const auto [prefix, name] = prefix_and_name(node.name());
    const std::string_view uri = uri_of(prefix);
    const bool is_remark = name == "notes" || name == "annotation" || name == "annotation-xml";
    if ((depth == 1 || (is_core(uri) && !is_remark)) && uri != core_uri_) {
      fail(node, fmt::format("<{}> has the namespace '{}', but the file's level and version need "
                             "'{}'",
                             node.name(), uri, core_uri_));
    }
    if (is_drawing(uri)) {
      drawings_.insert(package_of(uri));
    } else if (!is_remark) {
      if (!package_of(uri).empty()) refuse_package(node, package_of(uri));
      if (!is_core(uri) && uri != mathml_namespace) {
        fail(node, fmt::format("the element <{}> is not supported: its namespace '{}' is neither "
                               "SBML's nor MathML's",
                               node.name(), uri));
      }
      copy_element(node, name, uri, depth, tree_depth);
    }
    declare(node, false);
  }

  void copy_element(pugi::xml_node node, std::string_view name, std::string_view uri,
                    std::size_t depth, std::size_t tree_depth) {
    const std::size_t line = line_at(node.offset_debug());
    out_.append(line - std::exchange(written_line_, line), '\n');
    // Without its annotations, it is only its first child.
    const bool is_shown = name != "semantics";
    const std::string_view outer = std::exchange(open_uri_, uri);
    if (is_shown) {
      out_ += fmt::format("<{}", name);
      if (uri != outer) {
        out_ += " xmlns=\"";
        append_escaped(uri);
        out_ += '"';
      }
      copy_attributes(node);
      out_ += '>';
    }
    if (uri == mathml_namespace) tree_depth += std::distance(node.begin(), node.end());
    for (const pugi::xml_node child : node) {
      if (child.type() == pugi::node_element) {
        copy(child, depth + 1, tree_depth);
      } else if (name != "csymbol") {
        append_escaped(child.value());
      }
    }
    // Only its address has a meaning, but libSBML wants a name.
    if (name == "csymbol") out_ += "symbol";
    if (is_shown) out_ += fmt::format("</{}>", name);
    open_uri_ = outer;
  }

  std::string_view xml_;
  Document& document_;
  std::string core_uri_;
  std::set<std::string_view> drawings_;
  std::unordered_map<std::string_view, std::vector<std::string_view>> scopes_;
  std::string out_;
  std::string_view open_uri_;
  std::size_t elements_ = 0;
  std::size_t counted_ = 0;
  std::size_t line_ = 1;
  std::size_t written_line_ = 1;
};

}  // namespace

std::string screen(std::string_view xml, Document& document) { return Screen(xml, document).run(); }

}  // namespace epistep::sbml
