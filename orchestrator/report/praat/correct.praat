# Steps through the places in places.tsv, and saves each recording that you correct to ../corrected.
# Open this file in Praat and choose Run. It goes on where you stopped.
#
# Names and labels are only ever the values of variables here. Praat would run them if they stood in single quotes.

table = Read Table from tab-separated file: "places.tsv"
rows = Get number of rows
if rows = 0
    removeObject: table
    exitScript: "There is nothing to correct.", newline$
endif
if object [table, 1, "format"] <> 1
    removeObject: table
    exitScript: "places.tsv is from another version of autoseg-htk. Use the correct.praat that came with it.", newline$
endif
corpus$ = object$ [table, 1, "corpus"]
writeInfoLine: "Corrected files go to ", defaultDirectory$, "/../corrected"

stopped = 0
first = 1
while first <= rows and not stopped
    name$ = object$ [table, first, "textgrid"]
    last = first
    for row from first + 1 to rows
        if row = last + 1 and object$ [table, row, "textgrid"] = name$
            last = row
        endif
    endfor
    if fileReadable ("../corrected" + name$)
        appendInfoLine: "Corrected before: ", name$
    else
        @open
        if sound
            @correct
        endif
    endif
    first = last + 1
endwhile
removeObject: table
if not stopped
    appendInfoLine: "Done. Pass that folder to autoseg-htk with --reference."
endif

procedure open
    .audio$ = object$ [table, first, "audio"]
    if not fileReadable (corpus$ + .audio$)
        .chosen$ = chooseFolder$: "The audio has moved. Choose the corpus folder"
        stopped = .chosen$ = ""
        corpus$ = .chosen$
    endif
    sound = 0
    if not stopped
        selectObject ()
        nocheck Read from file: "../textgrids" + name$
        if numberOfSelected ("TextGrid")
            grid = selected ("TextGrid")
            duration = Get end time
            # As a LongSound, an MP3 is decoded with another delay than its TextGrid was made for.
            if duration > 600 and not index_regex (.audio$, "(?i\.mp3)$")
                nocheck Open long sound file: corpus$ + .audio$
            endif
            if numberOfSelected ("TextGrid")
                nocheck Read from file: corpus$ + .audio$
            endif
            if numberOfSelected ("TextGrid")
                removeObject: grid
            else
                sound = selected ()
            endif
        endif
        if not sound
            appendInfoLine: "Praat cannot open this file or its audio: ", name$
        endif
    endif
endproc

procedure correct
    selectObject: sound, grid
    View & Edit
    .place = first
    repeat
        .time = object [table, .place, "time"]
        editor: grid
            Zoom: max (.time - 0.75, 0), min (.time + 0.75, duration)
            Move cursor to: .time
        endeditor
        beginPause: "Correct"
            comment: "Place " + string$ (.place) + " of " + string$ (rows) + ", in " + name$
            comment: mid$ (object$ [table, .place, "note"], 3, 100)
            comment: "Check the whole file before you save: all of it will count as right."
        if .place < last
            .button = endPause: "Stop", "Skip file", "Save", "Next place", 4, 1
        else
            .button = endPause: "Stop", "Skip file", "Save", 3, 1
        endif
        .place += 1
    until .button <> 4
    if .button = 3
        @save
    endif
    if .button = 1
        stopped = 1
        appendInfoLine: "Stopped. Still open, and not saved: ", name$
    else
        removeObject: sound, grid
    endif
endproc

procedure save
    .file$ = "corrected" + name$
    for .k to length (.file$)
        if mid$ (.file$, .k, 1) = "/"
            createFolder: "../" + left$ (.file$, .k - 1)
        endif
    endfor
    selectObject: grid
    Save as text file: "../" + .file$
    appendInfoLine: "Saved: ", name$
endproc
