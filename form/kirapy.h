* Reduces the Feynman integrals of a running FORM program. Start it with
*
*   form -p "$(kirapy path form)" program.frm
*
* and there write
*
*   #include- kirapy.h
*   #call KirapyReduce(F, config)     solves, with the families in the folder config
*   #call KirapyApply(F, rules.m)     takes just the needed rules from a finished table
*
* Both end the current module and leave the other expressions alone. A failure stops FORM.
* Two preprocessor variables may be defined before a call:
*
*   #define KirapyOptions "--dimension D --store reductions"     flags of "kirapy apply"
*   #define KirapyCommand "/some/where/kirapy"                   if kirapy is not on the PATH

#ifndef `KirapyLoaded'
#define KirapyLoaded

#procedure KirapyReduce(expression,config)
  #call KirapyRun(`expression',--config `config')
#endprocedure

#procedure KirapyApply(expression,table)
  #call KirapyRun(`expression',--table `table')
#endprocedure

#procedure KirapyRun(expression,rules)
  #ifndef `KirapyCommand'
    #define KirapyCommand "kirapy"
  #endif
  #ifndef `KirapyOptions'
    #define KirapyOptions ""
  #endif
  #if exists(`expression') == 0
    #message kirapy: there is no expression `expression'. Give the name of a Local or Global one.
    #terminate 1
  #endif
* Process numbers are not unique among machines that share a folder.
  #pipe echo "#define file \"$(mktemp kirapy-XXXXXXXX)\""
  .sort:kirapy collects;
  #create <`file'>
  #write <`file'> "%E", `expression'
  #close <`file'>
* Unlike #pipe and #external, #system stops FORM if the command fails.
  #system `KirapyCommand' apply `file' --for-expression "`expression'" `rules' `KirapyOptions' -o `file'.inc || (rm -f `file'; false)
  #remove <`file'>
  #include- `file'.inc
  .sort:kirapy applies;
  #remove <`file'.inc>
#endprocedure

#endif
