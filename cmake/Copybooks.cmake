# COBOL copybooks, which are installed beside the headers.
#
# A folder's copybooks/NAME.cpy.in is COBOL in which a line @GROUP@ stands for the level-88 names of
# that group of constants.txt. "also as OTHER" in its first line gives it a second name.

# Notes one constant. Its value is decimal, hexadecimal, or the name of an earlier constant.
function(syncpt_copybook_constant group constant value)
  if(value MATCHES "^[0-9]")
    math(EXPR value "${value}")
  else()
    get_property(value GLOBAL PROPERTY SYNCPT_VALUE_OF_${value})
  endif()
  set_property(GLOBAL PROPERTY SYNCPT_VALUE_OF_${constant} ${value})
  string(REPLACE "_" "-" name ${constant})
  set_property(GLOBAL APPEND PROPERTY SYNCPT_CONDITIONS_OF_${group} "           88  ${name} VALUE ${value}.")
endfunction()

function(syncpt_copybooks)
  # A pointer is aligned as C aligns it.
  set(POINTER_GAP "")
  if(CMAKE_SIZEOF_VOID_P EQUAL 8)
    set(POINTER_GAP "           05  FILLER PIC X(4) VALUE LOW-VALUES.")
  endif()

  file(GLOB templates CONFIGURE_DEPENDS copybooks/*.cpy.in)
  foreach(template IN LISTS templates)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${template})
    file(READ ${template} text)
    string(REGEX MATCHALL "@[A-Z_]+@" groups "${text}")
    list(TRANSFORM groups REPLACE "@" "")
    list(REMOVE_ITEM groups POINTER_GAP)
    foreach(group IN LISTS groups)
      get_property(conditions GLOBAL PROPERTY SYNCPT_CONDITIONS_OF_${group})
      if(NOT conditions)
        message(FATAL_ERROR "${template}: constants.txt has no group ${group}")
      endif()
      list(JOIN conditions "\n" ${group})
    endforeach()

    get_filename_component(names ${template} NAME_WE)
    if(text MATCHES "^[^\n]*also as ([A-Z]+)")
      list(APPEND names ${CMAKE_MATCH_1})
    endif()
    foreach(name IN LISTS names)
      configure_file(${template} ${SYNCPT_GENERATED}/include/${name}.cpy @ONLY)
    endforeach()
  endforeach()
endfunction()
