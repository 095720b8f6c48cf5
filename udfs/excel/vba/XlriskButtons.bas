Option Explicit

Public Sub RibbonRebuild(ByVal control As Object)
    XlriskPress "rebuild"
End Sub

Public Sub RibbonReport(ByVal control As Object)
    XlriskPress "report"
End Sub

Public Sub RibbonRisk(ByVal control As Object)
    XlriskPress "risk"
End Sub

Public Sub RibbonPdf(ByVal control As Object)
    XlriskPress control.Tag
End Sub

Public Sub RibbonNew(ByVal control As Object)
    XlriskNew control.Tag
End Sub

Public Sub RibbonExplain(ByVal control As Object)
    XlriskExplain
End Sub

' A workbook's own buttons call this too.
Public Sub XlriskPress(ByVal action As String)
    If ActiveWorkbook Is Nothing Then Exit Sub
    On Error GoTo failed
    XLPy.CallUDF Bridge, "ready", Array()
    If action <> "rebuild" Then
        Deliver LongCall("report", Array(action), ActiveWorkbook)
    Else
        On Error GoTo cutShort
        Report LongCall("rebuild", Array(), ActiveWorkbook)
    End If
    Exit Sub
failed:
    ReportTrouble Err.Description
    Exit Sub
cutShort:
    ReportTrouble "Rebuild was cut short, and the results may be incomplete. Press it again. " & Err.Description
End Sub

' Without alerts, Excel does not ask about "waiting for an OLE action". If Python dies half way,
' the settings that it had changed are put back here.
Private Function LongCall(ByVal functionName As String, ByVal arguments As Variant, ByVal book As Object) As String
    Dim alerts As Boolean, events As Boolean, drawing As Boolean, mode As Long, cause As String
    alerts = Application.DisplayAlerts
    events = Application.EnableEvents
    drawing = Application.ScreenUpdating
    If Not book Is Nothing Then mode = Application.Calculation
    Application.DisplayAlerts = False
    On Error GoTo failed
    If book Is Nothing Then
        LongCall = XLPy.CallUDF(Bridge, functionName, arguments)
    Else
        LongCall = XLPy.CallUDF(Bridge, functionName, arguments, book)
    End If
    GoTo restore
failed:
    cause = Err.Description & " "
    Resume restore
restore:
    On Error GoTo 0
    Application.DisplayAlerts = alerts
    Application.EnableEvents = events
    Application.ScreenUpdating = drawing
    If mode <> 0 Then
        If Application.Calculation <> mode Then Application.Calculation = mode
    End If
    If cause <> "" Then Err.Raise 1000, "xlrisk", RTrim$$(cause)
End Function

Public Sub XlriskNew(ByVal template As String)
    On Error GoTo failed
    OpenCopy LongCall("new_from_template", Array(template), Nothing)
    Exit Sub
failed:
    ReportTrouble Err.Description
End Sub

Private Sub OpenCopy(ByVal result As String)
    If IsFailure(result) Then
        Report result
    Else
        Relink Workbooks.Add(result)
        RemoveTemporary result
    End If
End Sub

' The result's lines are a workbook's path, any path for its PDF, and any message.
Private Sub Deliver(ByVal result As String)
    Dim parts As Variant
    If IsFailure(result) Then
        Report result
        Exit Sub
    End If
    parts = Split(result, vbLf, 3)
    If parts(1) = "" Then
        OpenCopy parts(0)
    ElseIf Not Exported(parts(0), parts(1)) Then
        Exit Sub
    End If
    If parts(2) <> "" Then Report parts(2)
End Sub

Private Function Exported(ByVal source As String, ByVal pdf As String) As Boolean
    Dim book As Workbook, cause As String
    Set book = Workbooks.Add(source)
    On Error Resume Next
    book.ExportAsFixedFormat xlTypePDF, pdf
    Exported = (Err.Number = 0)
    cause = Err.Description
    On Error GoTo 0
    book.Close False
    RemoveTemporary source
    If Not Exported Then
        MsgBox "Excel could not write " & pdf & ". Open the report as a workbook, and save the " & _
            "entire workbook as PDF. Excel said: " & cause, vbExclamation, "xlrisk"
    End If
End Function

Private Sub RemoveTemporary(ByVal file As String)
    On Error Resume Next
    Kill file
    RmDir Left$$(file, InStrRev(file, "\") - 1)
End Sub

Public Sub XlriskExplain()
    Dim target As Range, number As Long, formula As String
    If ActiveCell Is Nothing Then Exit Sub
    On Error GoTo failed
    Set target = SpillSource(ActiveCell)
    formula = target.Formula
    If target.HasArray Then Set target = target.CurrentArray
    Recalculation = Recalculation + 1
    number = Recalculation
    Trouble = ""
    target.Calculate
    If Trouble <> "" Then
        ReportTrouble Trouble
    Else
        Report XLPy.CallUDF(Bridge, "explain", Array(number, IsError(ActiveCell.Value2), formula))
    End If
    Exit Sub
failed:
    ReportTrouble Err.Description
End Sub

Private Function SpillSource(ByVal cell As Object) As Range
    Set SpillSource = cell
    On Error Resume Next ' Excel 2019 and earlier do not spill
    If cell.HasSpill Then Set SpillSource = cell.SpillParent
End Function

Private Sub Report(ByVal result As String)
    If IsFailure(result) Then
        MsgBox Mid$$(result, Len(FailureMark) + 2), vbExclamation, "xlrisk"
    Else
        MsgBox result, vbInformation, "xlrisk"
    End If
End Sub

Private Sub ReportTrouble(ByVal cause As String)
    Trouble = cause
    Application.StatusBar = False
    MsgBox TroubleMessage(), vbExclamation, "xlrisk"
End Sub
