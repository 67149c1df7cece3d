# Written by qpack. Do not edit.
#
# add_subdirectory() this folder, and link to qpack or qpack_player. Those are shared libraries with
# -DBUILD_SHARED_LIBS=ON, and always beside C#, which loads them.
cmake_minimum_required(VERSION 3.15)
project(qpack_exported C)

foreach(name qpack qpack_player)
  if(NOT EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/${name}.c")
    continue()
  endif()
  if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/QpackCommon.cs")
    add_library(${name} SHARED ${name}.c)
  else()
    add_library(${name} ${name}.c)
    set_target_properties(${name} PROPERTIES WINDOWS_EXPORT_ALL_SYMBOLS ON)
  endif()
  set_target_properties(${name} PROPERTIES C_STANDARD 99 POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${name} PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
  if(MSVC)
    target_compile_options(${name} PRIVATE /fp:precise)
  else()
    target_compile_options(${name} PRIVATE -fno-fast-math -fno-math-errno $<$<CONFIG:>:-O2>)
    target_link_libraries(${name} PUBLIC m)
  endif()
  if(MINGW)
    set_target_properties(${name} PROPERTIES PREFIX "")
  endif()
endforeach()
