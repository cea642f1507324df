# Aligns the selected Sound with the text on one tier of the selected TextGrid. The result is a new TextGrid.

form Align with autoseg-htk
    comment The tier has an interval for each stretch of speech, with its words.
    natural Tier 1
    comment A code such as de or en-us. A model with a lexicon needs it only for other words.
    sentence Language
    comment The folder OUT/model of an earlier run. Leave it empty for the built-in models.
    sentence Model
endform

sound = selected ("Sound")
grid = selected ("TextGrid")
name$ = selected$ ("TextGrid")
python$ = readFile$ ("python.txt")
if not fileReadable (python$)
    exitScript: python$, " is gone. Run `autoseg-htk plugin` again.", newline$
endif
selectObject: grid
tiers = Get number of tiers
intervals = 0
if tier <= tiers
    intervals = Is interval tier: tier
endif
if not intervals
    selectObject: sound, grid
    exitScript: "This TextGrid has no interval tier ", tier, ". Give the number of the tier with the text.", newline$
endif

# A file's time starts at 0, and the time of an extracted Sound need not.
selectObject: sound
start = Get start time
end = Get end time
copy = Copy: "copy"
peak = Get absolute extremum: 0, 0, "none"
if peak > 0.99
    Scale peak: 0.99
endif
stem$ = preferencesDirectory$ + "/autoseg-htk-" + string$ (randomInteger (1, 1e9))
Save as WAV file: stem$ + ".wav"
selectObject: grid
whole = Extract one tier: tier
part = Extract part: start, end, "no"
Set tier name: 1, "speech"
Save as text file: stem$ + ".TextGrid"
removeObject: copy, whole, part
selectObject: sound, grid

# No shell is involved, and the text travels in the file.
nocheck runSubprocess: python$, "-P", "-m", "orchestrator", "plugin", "--align=" + stem$, "--model=" + model$, "--language=" + language$
deleteFile: stem$ + ".wav"
deleteFile: stem$ + ".TextGrid"
if not fileReadable (stem$ + ".txt")
    exitScript: "autoseg-htk did not answer. Run `autoseg-htk plugin` again.", newline$
endif
messages$ = readFile$ (stem$ + ".txt")
deleteFile: stem$ + ".txt"
if not fileReadable (stem$ + ".result")
    exitScript: messages$, newline$
endif
Read from file: stem$ + ".result"
deleteFile: stem$ + ".result"
Shift times by: start
Rename: name$ + "_aligned"
plusObject: sound
if messages$ <> ""
    writeInfoLine: messages$
endif
