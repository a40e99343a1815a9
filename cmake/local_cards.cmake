# The architectures that this machine's cards need, since each takes minutes to compile.
function(local_architectures result)
  execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
    OUTPUT_VARIABLE cards ERROR_QUIET)
  string(REGEX MATCHALL "[0-9]+\\.[0-9]" cards "${cards}")
  string(REPLACE . "" cards "${cards}")
  execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code
    OUTPUT_VARIABLE known COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "[0-9]+" known "${known}")

  # The driver compiles this PTX for any card since Turing. It serves a card that is newer than the
  # toolkit, and a cluster whose login node has none.
  set(any_card 75-virtual)
  set(architectures "")
  foreach(card ${cards})
    if(card IN_LIST known)
      list(APPEND architectures ${card}-real)
    else()
      list(APPEND architectures ${any_card})
    endif()
  endforeach()
  if(NOT architectures)
    set(architectures ${any_card})
  endif()
  list(REMOVE_DUPLICATES architectures)
  set(${result} ${architectures} PARENT_SCOPE)
endfunction()
