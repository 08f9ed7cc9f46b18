# Gathers the notices that must go with a binary, where the system keeps them as Debian does.
set(EPISTEP_BUNDLED_PACKAGES "" CACHE STRING "Debian packages whose libraries go into the wheel")
set(compiled_in llvm-19-dev libhwy-dev libeigen3-dev librandom123-dev libfmt-dev libcli11-dev
                nlohmann-json3-dev libminizip-dev libpugixml-dev libtbb-dev libjs-chart.js
                libxbyak-dev)
set(notices "")
foreach(package IN LISTS compiled_in EPISTEP_BUNDLED_PACKAGES)
  if(EXISTS /usr/share/doc/${package}/copyright)
    file(READ /usr/share/doc/${package}/copyright notice)
    string(APPEND notices "======== ${package}\n\n${notice}\n")
  endif()
endforeach()

# A notice only refers to the common licences.
string(REGEX MATCHALL "/usr/share/common-licenses/[A-Za-z0-9.-]*[A-Za-z0-9]" common "${notices}")
list(REMOVE_DUPLICATES common)
foreach(path IN LISTS common)
  if(EXISTS ${path})
    file(READ ${path} terms)
    string(APPEND notices "======== ${path}\n\n${terms}\n")
  endif()
endforeach()

if(EPISTEP_PYTHON)
  file(GLOB nanobind_licence ${nanobind_ROOT}/../../nanobind-*.dist-info/licenses/LICENSE)
  foreach(path IN LISTS nanobind_licence)
    file(READ ${path} terms)
    string(APPEND notices "======== nanobind\n\n${terms}\n")
  endforeach()
endif()

set(third_party_licences ${PROJECT_BINARY_DIR}/THIRD-PARTY-LICENSES)
file(WRITE ${third_party_licences} "epistep holds code of these projects.\n\n${notices}")
