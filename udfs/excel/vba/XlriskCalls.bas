Option Explicit
Option Private Module

Public Const Bridge As String = "xlrisk.udfs.excel.bridge"
Public Const FailureMark As String = "$failure_mark"

Public Recalculation As Long
' Why Python could not be reached, which Python cannot log.
Public Trouble As String

Private errorCells As New Collection
Private errorsAreStale As Boolean

Public Function XlriskCall(ByVal functionName As String, ByVal arguments As Variant) As Variant
    Dim request() As Variant, result As Variant, ranges As String, i As Long
    On Error GoTo failed
    ReDim request(0 To UBound(arguments) + 4)
    For i = 0 To UBound(arguments)
        If IsObject(arguments(i)) Then
            ranges = ranges & arguments(i).Address & ","
            request(i + 4) = ValuesOf(arguments(i))
        Else
            request(i + 4) = arguments(i)
        End If
    Next i
    request(0) = functionName
    request(1) = CallingCell()
    request(2) = ranges
    request(3) = Recalculation
    errorsAreStale = True
    result = XLPy.CallUDF(Bridge, Evaluator(), request)
    If IsFailure(result) Then XlriskCall = CVErr(xlErrValue) Else XlriskCall = result
    Exit Function
failed:
    Trouble = Err.Description
    XlriskCall = CVErr(xlErrValue)
End Function

Public Function XlriskErrors() As Variant
    Trouble = ""
    XlriskErrors = XlriskCall("RISK_ERRORS", Array())
    If Trouble <> "" Then XlriskErrors = TroubleMessage()
    If IsObject(Application.Caller) Then
        ' A workbook that was closed and opened again has the same addresses, but new cells.
        On Error Resume Next
        errorCells.Remove CallingCell()
        errorCells.Add Application.Caller, CallingCell()
    End If
    errorsAreStale = False
End Function

' RISK_ERRORS may have run before the formulas that it reports on.
Public Sub AfterRecalculation()
    Dim cell As Variant, listed As Collection
    Recalculation = Recalculation + 1
    If Not errorsAreStale Then Exit Sub
    errorsAreStale = False
    Set listed = errorCells
    Set errorCells = New Collection ' each cell that still holds RISK_ERRORS lists itself again
    On Error Resume Next ' its workbook may have been closed
    For Each cell In listed
        cell.Calculate
    Next cell
End Sub

Public Function IsFailure(ByVal result As Variant) As Boolean
    If VarType(result) = vbString Then IsFailure = (Left$$(result, Len(FailureMark)) = FailureMark)
End Function

Public Function TroubleMessage() As String
    TroubleMessage = Trouble & " If that is unclear, run ""xlrisk doctor"" in a terminal."
End Function

Private Function CallingCell() As String
    If IsObject(Application.Caller) Then
        CallingCell = Application.Caller.Cells(1, 1).Address(False, False, xlA1, True)
    End If
End Function

Private Function Evaluator() As String
    Evaluator = "evaluate"
    If IsObject(Application.Caller) Then
        If Application.Caller.Worksheet.Parent.Date1904 Then Evaluator = "evaluate_1904"
    End If
End Function

' Value2, because Value rounds currency formats to four decimals.
Private Function ValuesOf(ByVal source As Range) As Variant
    Dim values As Variant, used As Range, height As Long, breadth As Long
    If source.Areas.Count > 1 Then
        ValuesOf = FailureMark & " (several separate ranges; select one block)"
        Exit Function
    End If
    height = source.Rows.Count
    breadth = source.Columns.Count
    If CDbl(height) * breadth > 100000 Then
        ' Of whole columns, only the used part is worth sending.
        Set used = source.Worksheet.UsedRange
        height = Clamped(used.Row + used.Rows.Count - source.Row, height)
        breadth = Clamped(used.Column + used.Columns.Count - source.Column, breadth)
    End If
    values = source.Resize(height, breadth).Value2
    ' A blank cell goes as a range, so that Python can tell it from an argument that was left out.
    If IsEmpty(values) Then ValuesOf = Array(Empty) Else ValuesOf = values
End Function

Private Function Clamped(ByVal wanted As Long, ByVal most As Long) As Long
    Clamped = wanted
    If Clamped > most Then Clamped = most
    If Clamped < 1 Then Clamped = 1
End Function
